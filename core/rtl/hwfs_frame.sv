// Which bytes of a beat belong to the command. Only its first and last blocks have any that do not.
module hwfs_frame #(
    parameter int MaxBlockBytes = 4096,
    parameter int DataBits = 32,
    localparam int ByteBits = $clog2(MaxBlockBytes),
    localparam int BeatBits = $clog2(MaxBlockBytes * 8 / DataBits)
) (
    input logic clk_i,

    input logic                start_i,
    input logic [ByteBits-1:0] first_byte_i,
    input logic [ByteBits-1:0] last_byte_i,

    input logic [BeatBits-1:0] beat_i,
    input logic                in_last_block_i,
    input logic                block_ends_i,

    output logic                  is_inside_o,
    output logic [DataBits/8-1:0] keep_o,
    output logic                  is_last_o
);

  localparam int LaneBits = ByteBits - BeatBits;
  localparam logic [DataBits/8-1:0] AllBytes = {(DataBits / 8) {1'b1}};  // Yosys 0.23 would take '1 for 1.

  logic [BeatBits-1:0] first_beat_q, last_beat_q;
  logic [LaneBits-1:0] first_lane_q, last_lane_q;
  logic in_first_block_q, is_first;

  always_ff @(posedge clk_i) begin
    if (start_i) begin
      {first_beat_q, first_lane_q} <= first_byte_i;
      {last_beat_q, last_lane_q} <= last_byte_i;
    end
    in_first_block_q <= start_i || (in_first_block_q && !block_ends_i);
  end

  assign is_first = in_first_block_q && beat_i == first_beat_q;
  assign is_last_o = in_last_block_i && beat_i == last_beat_q;
  assign is_inside_o = !(in_first_block_q && beat_i < first_beat_q) && !(in_last_block_i && beat_i > last_beat_q);
  assign keep_o = (is_first ? AllBytes << first_lane_q : AllBytes) & (is_last_o ? AllBytes >> ~last_lane_q : AllBytes);

endmodule
