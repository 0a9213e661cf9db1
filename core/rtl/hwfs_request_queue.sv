// The requests that are outstanding. They are all reads, which end in order, or all writes, which end in any order; so
// a read never overtakes a write. Tags are given in turn.
module hwfs_request_queue #(
    parameter int QueueDepth = 32,
    parameter int NoteBits = 1,
    localparam int TagBits = QueueDepth > 1 ? $clog2(QueueDepth) : 1
) (
    input logic clk_i,
    input logic rst_i,

    input logic [TagBits:0] depth_i,

    // The next request, and what its reader will need to know
    input  logic                is_write_i,
    output logic                has_room_o,
    output logic [ TagBits-1:0] tag_o,
    input  logic                push_i,
    input  logic [NoteBits-1:0] note_i,

    // The oldest read
    output logic                has_read_o,
    output logic [NoteBits-1:0] note_o,
    input  logic                read_ends_i,

    input logic               write_ends_i,
    input logic [TagBits-1:0] ended_tag_i,

    output logic is_empty_o
);

  logic [TagBits:0] count_q;
  logic [TagBits-1:0] oldest_q;
  logic [NoteBits-1:0] notes_q[2**TagBits];
  logic [2**TagBits-1:0] written_tags_q;
  logic holds_writes_q;

  assign is_empty_o = count_q == '0;
  assign has_room_o = count_q < depth_i && count_q < (TagBits + 1)'(QueueDepth) && !written_tags_q[tag_o] &&
      (is_empty_o || holds_writes_q == is_write_i);
  assign has_read_o = !is_empty_o && !holds_writes_q;
  assign note_o = notes_q[oldest_q];

  always_ff @(posedge clk_i) begin
    if (push_i) begin
      notes_q[tag_o] <= note_i;
      holds_writes_q <= is_write_i;
    end
    if (rst_i) begin
      count_q <= '0;
      tag_o <= '0;
      oldest_q <= '0;
      written_tags_q <= '0;
    end else begin
      count_q <= count_q + (TagBits + 1)'(push_i) - (TagBits + 1)'(read_ends_i || write_ends_i);
      if (push_i) tag_o <= tag_o + 1'b1;
      if (read_ends_i || (push_i && is_write_i)) oldest_q <= oldest_q + 1'b1;
      written_tags_q <= written_tags_q & ~((2 ** TagBits)'(write_ends_i) << ended_tag_i) |
          (2 ** TagBits)'(push_i && is_write_i) << tag_o;
    end
  end

endmodule
