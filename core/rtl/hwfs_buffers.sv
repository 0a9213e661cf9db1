// The buffers, in one block RAM of eight blocks: four for the superblock, and one each for the inode block, the
// double-indirect block, the freelist, and a spare. The steps use it by the word, and the mover by the beat, never at
// the same time. A buffer is cleared in the background, and reads as zeros meanwhile.
module hwfs_buffers #(
    parameter int MaxBlockBytes = 4096,
    parameter int DataBits = 32,
    localparam int WordBits = $clog2(MaxBlockBytes / 4),
    localparam int BeatBits = $clog2(MaxBlockBytes * 8 / DataBits)
) (
    input logic clk_i,
    input logic rst_i,

    input logic [BeatBits-1:0] last_beat_i,

    // The steps
    input  logic [         2:0] buffer_i,
    input  logic [WordBits+2:0] address_i,   // Of a word, among all the buffers
    input  logic                store_i,
    input  logic [        31:0] word_i,
    output logic [        31:0] word_o,      // A cycle after its address
    input  logic                clear_i,
    output logic                clearing_o,
    input  logic                transfer_i,  // The mover is given the buffer at this address.
    input  logic                forget_i,
    output logic                dirty_o,

    // The mover
    input  logic                moving_i,
    input  logic [BeatBits-1:0] read_beat_i,
    output logic [DataBits-1:0] beat_o,
    input  logic                write_i,
    input  logic [BeatBits-1:0] write_beat_i,
    input  logic [DataBits-1:0] beat_i
);

  localparam int Lanes = DataBits / 32;

  logic [BeatBits+2:0] row, base_q, read_row, write_row;
  logic [BeatBits-1:0] cleared_q;
  logic [2:0] lane, lane_q;
  logic is_blank_q;
  assign row = address_i[WordBits+2-:BeatBits+3];
  assign lane = address_i[2:0] & 3'(Lanes - 1);
  assign read_row = moving_i ? base_q | {3'b0, read_beat_i} : row;
  assign write_row = moving_i || clearing_o ? base_q | {3'b0, clearing_o ? cleared_q : write_beat_i} : row;

  for (genvar i = 0; i < Lanes; i++) begin : g_lane
    logic [31:0] memory_q[2**(BeatBits+3)];
    always_ff @(posedge clk_i) begin
      if (write_i || clearing_o || (store_i && lane == i)) begin
        memory_q[write_row] <= clearing_o ? '0 : moving_i ? beat_i[32*i+:32] : word_i;
      end
      beat_o[32*i+:32] <= memory_q[read_row];
    end
  end
  assign word_o = is_blank_q ? '0 : beat_o[32*lane_q+:32];

  logic [7:0] dirty_q;
  assign dirty_o = dirty_q[buffer_i];

  always_ff @(posedge clk_i) begin
    lane_q <= lane;
    is_blank_q <= clearing_o && buffer_i == base_q[BeatBits+:3];
    if (clear_i || transfer_i) base_q <= row;
    cleared_q <= clearing_o ? cleared_q + 1'b1 : '0;
    clearing_o <= !rst_i && (clear_i || (clearing_o && cleared_q != last_beat_i));
    if (rst_i || forget_i) dirty_q <= '0;
    else if (store_i || clear_i || transfer_i) dirty_q[buffer_i] <= !transfer_i;
  end

endmodule
