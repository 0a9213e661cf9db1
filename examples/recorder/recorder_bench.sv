// Records a counter, plays it back, and compares. Both streams stall at random.
module recorder_bench;

  localparam int Words = 65536;

  logic clk = 1'b0, rst = 1'b1, record = 1'b0, play = 1'b0, busy;
  logic [3:0] status;
  initial forever #5 clk = !clk;

  int sent = 0, received = 0;
  logic in_valid = 1'b0, in_ready, out_valid, out_ready = 1'b0;
  logic [31:0] out_data;
  always @(posedge clk) begin
    if (in_valid && in_ready) sent <= sent + 1;
    if (!in_valid || in_ready) in_valid <= $urandom % 4 != 0;
    out_ready <= $urandom % 4 != 0;
    if (out_valid && out_ready) begin
      if (out_data != received) $fatal(1, "word %0d came back as %0d", received, out_data);
      received <= received + 1;
    end
  end

  logic [4:0] block_shift;
  logic [6:0] superblock_blocks;
  logic [31:0] block_count, request_block, write_data, read_data;
  logic [1:0] request_tag, written_tag;
  logic request_valid, request_ready, request_write, write_valid, write_ready, write_last;
  logic written_valid, read_valid, read_ready;

  recorder u_recorder (
      .clk_i(clk), .rst_i(rst),
      .block_shift_i(block_shift), .block_count_i(block_count), .superblock_blocks_i(superblock_blocks),
      .record_i(record), .stop_i(sent >= Words), .play_i(play), .busy_o(busy), .status_o(status),
      .in_valid_i(in_valid), .in_ready_o(in_ready), .in_data_i(sent),
      .out_valid_o(out_valid), .out_ready_i(out_ready), .out_data_o(out_data),
      .request_valid_o(request_valid), .request_ready_i(request_ready), .request_write_o(request_write),
      .request_block_o(request_block), .request_tag_o(request_tag),
      .write_valid_o(write_valid), .write_ready_i(write_ready), .write_data_o(write_data), .write_last_o(write_last),
      .written_valid_i(written_valid), .written_tag_i(written_tag), .written_error_i(1'b0),
      .read_valid_i(read_valid), .read_ready_o(read_ready), .read_data_i(read_data), .read_error_i(1'b0)
  );

  image_disk u_disk (
      .clk_i(clk), .block_shift_o(block_shift), .block_count_o(block_count), .superblock_blocks_o(superblock_blocks),
      .request_valid_i(request_valid && !rst), .request_ready_o(request_ready), .request_write_i(request_write),
      .request_block_i(request_block), .request_tag_i(request_tag),
      .write_valid_i(write_valid), .write_ready_o(write_ready), .write_data_i(write_data), .write_last_i(write_last),
      .written_valid_o(written_valid), .written_tag_o(written_tag),
      .read_valid_o(read_valid), .read_ready_i(read_ready), .read_data_o(read_data)
  );

  initial begin
    @(negedge clk) {rst, record} = 2'b01;
    @(negedge clk) record = 1'b0;
    while (busy) @(negedge clk);
    if (status != hwfs_pkg::StatusDone) $fatal(1, "recording ended with status %0d", status);
    play = 1'b1;
    @(negedge clk) play = 1'b0;
    while (busy) @(negedge clk);
    if (status != hwfs_pkg::StatusDone || received != Words)
      $fatal(1, "%0d words came back, and status %0d", received, status);
    $display("Recorded %0d words and played them back, in %0d cycles.", Words, $time / 10);
    $finish;
  end

endmodule
