// The core between registers, on four pins, for placing and routing it. Its inputs are shifted in and its outputs are
// shifted out, so none of its logic can be optimised away, and every path through it starts and ends at a flip-flop.
module hwfs_pins (
    input  logic clk_i,
    input  logic capture_i,
    input  logic serial_i,
    output logic serial_o
);

  logic [194:0] in_q;
  logic [475:0] out, out_q;
  logic capture_q;

  always_ff @(posedge clk_i) begin
    capture_q <= capture_i;
    in_q <= {in_q[$bits(in_q)-2:0], serial_i};
    out_q <= capture_q ? out : out_q << 1;
  end
  assign serial_o = out_q[$bits(out_q)-1];

  hwfs_core #(.MaxBlockBytes(512), .QueueDepth(4), .DataBits(32)) u_core (
      .clk_i,
      .rst_i(in_q[0]), .block_shift_i(in_q[1+:5]), .block_count_i(in_q[6+:32]), .superblock_blocks_i(in_q[38+:7]),
      .resident_blocks_i(in_q[45+:3]), .queue_depth_i(in_q[48+:3]), .command_valid_i(in_q[51]),
      .command_ready_o(out[0]), .command_operation_i(in_q[52+:4]), .command_argument_i(in_q[56+:64]),
      .reply_valid_o(out[1]), .reply_ready_i(in_q[120]), .reply_status_o(out[2+:4]), .reply_count_o(out[6+:32]),
      .file_slot_o(out[38+:32]), .file_name_o(out[70+:64]), .file_length_o(out[134+:64]),
      .file_root_inode_o(out[198+:32]), .file_is_unlinked_o(out[230]), .free_blocks_o(out[231+:32]),
      .slot_count_o(out[263+:32]), .file_count_o(out[295+:32]), .first_orphan_o(out[327+:32]),
      .s_axis_tvalid_i(in_q[121]), .s_axis_tready_o(out[359]), .s_axis_tdata_i(in_q[122+:32]),
      .m_axis_tvalid_o(out[360]), .m_axis_tready_i(in_q[154]), .m_axis_tdata_o(out[361+:32]),
      .m_axis_tkeep_o(out[393+:4]), .m_axis_tlast_o(out[397]), .request_valid_o(out[398]),
      .request_ready_i(in_q[155]), .request_write_o(out[399]), .request_metadata_o(out[400]),
      .request_block_o(out[401+:32]), .request_tag_o(out[433+:2]), .write_valid_o(out[435]),
      .write_ready_i(in_q[156]), .write_data_o(out[436+:32]), .write_last_o(out[468]), .written_valid_i(in_q[157]),
      .written_tag_i(in_q[158+:2]), .written_error_i(in_q[160]), .read_valid_i(in_q[161]), .read_ready_o(out[469]),
      .read_data_i(in_q[162+:32]), .read_error_i(in_q[194]), .state_o(out[470+:5]), .waiting_o(out[475])
  );

endmodule
