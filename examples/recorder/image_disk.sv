// A disk for the test bench: a classic volume in the image file that +image=PATH names. It serves one request at a
// time. It also reads the label, as a board's start-up code would (docs/format.md).
module image_disk (
    input logic clk_i,

    output logic [ 4:0] block_shift_o,
    output logic [31:0] block_count_o,
    output logic [ 6:0] superblock_blocks_o,

    input  logic        request_valid_i,
    output logic        request_ready_o,
    input  logic        request_write_i,
    input  logic [31:0] request_block_i,
    input  logic [ 1:0] request_tag_i,
    input  logic        write_valid_i,
    output logic        write_ready_o,
    input  logic [31:0] write_data_i,
    input  logic        write_last_i,
    output logic        written_valid_o,
    output logic [ 1:0] written_tag_o,
    output logic        read_valid_o,
    input  logic        read_ready_i,
    output logic [31:0] read_data_o
);

  int image, block_bytes, first_byte, words_left;

  function automatic void seek(int offset);
    if ($fseek(image, offset, 0) != 0) $fatal(1, "cannot seek in the image");
  endfunction

  function automatic logic [31:0] next_word();
    logic [31:0] word;
    if ($fread(word, image) != 4) $fatal(1, "cannot read the image");
    return {<<8{word}};
  endfunction

  function automatic logic [31:0] word_at(int offset);
    seek(offset);
    return next_word();
  endfunction

  initial begin
    string path;
    if ($value$plusargs("image=%s", path)) image = $fopen(path, "r+b");
    if (image == 0) $fatal(1, "give +image=PATH, a file that can be written");
    if (word_at(0) != "SFWH") $fatal(1, "the image holds no HWFS volume");
    if (word_at(12) != 2) $fatal(1, "the volume is not classic");
    block_bytes = word_at(28);
    if (block_bytes > 4096 || word_at(36) != 0) $fatal(1, "this bench takes blocks of up to 4 KiB, and a small image");
    first_byte = 262144 + 3 * 4096;
    block_shift_o = 5'($clog2(block_bytes));
    block_count_o = (word_at(32) - first_byte) / block_bytes;
    superblock_blocks_o = 7'(word_at(40));
    {write_ready_o, read_valid_o, written_valid_o} = '0;
  end

  assign request_ready_o = !write_ready_o && !read_valid_o;

  always @(posedge clk_i) begin
    written_valid_o <= 1'b0;
    if (request_valid_i && request_ready_o) begin
      seek(first_byte + request_block_i * block_bytes);
      {write_ready_o, read_valid_o} <= {request_write_i, !request_write_i};
      written_tag_o <= request_tag_i;
      words_left <= block_bytes / 4 - 1;
      if (!request_write_i) read_data_o <= next_word();
    end else if (write_valid_i && write_ready_o) begin
      $fwrite(image, "%u", write_data_i);
      {write_ready_o, written_valid_o} <= {!write_last_i, write_last_i};
    end else if (read_valid_o && read_ready_i) begin
      words_left <= words_left - 1;
      if (words_left == 0) read_valid_o <= 1'b0;
      else read_data_o <= next_word();
    end
  end

  final $fclose(image);

endmodule
