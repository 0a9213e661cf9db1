// The core, wrapped so that it simulates quickly. It is not for synthesis.
//
// Each evaluation of a model works out all the logic that its inputs reach, and a clock takes two. So the inputs that
// reach much logic pass through a register, which most cycles leave alone, and one evaluation can be a whole cycle.
module hwfs_simulated #(
    parameter int MaxBlockBytes = 4096,
    parameter int QueueDepth = 32,
    parameter int DataBits = 32,
    localparam int TagBits = QueueDepth > 1 ? $clog2(QueueDepth) : 1
) (
    input logic load_i,   // Toggle it after a change to an input that the register takes.
    input logic cycle_i,  // Toggle it for a whole cycle, while `clk_i` is low.
    input logic clk_i, rst_i,
    input logic command_valid_i, reply_ready_i, s_axis_tvalid_i, m_axis_tready_i, request_ready_i, write_ready_i,
    input logic written_valid_i, written_error_i, read_valid_i, read_error_i,
    input logic [2:0] resident_blocks_i,
    input logic [3:0] command_operation_i,
    input logic [4:0] block_shift_i,
    input logic [6:0] superblock_blocks_i,
    input logic [31:0] block_count_i,
    input logic [63:0] command_argument_i,
    input logic [TagBits:0] queue_depth_i,
    input logic [TagBits-1:0] written_tag_i,
    input logic [DataBits-1:0] s_axis_tdata_i, read_data_i,

    output logic command_ready_o, reply_valid_o, file_is_unlinked_o, s_axis_tready_o, m_axis_tvalid_o, m_axis_tlast_o,
    output logic request_valid_o, request_write_o, request_metadata_o, write_valid_o, write_last_o, read_ready_o,
    output logic waiting_o,
    output logic [3:0] reply_status_o,
    output logic [4:0] state_o,
    output logic [31:0] reply_count_o, file_slot_o, file_root_inode_o, free_blocks_o, slot_count_o, file_count_o,
    output logic [31:0] first_orphan_o, request_block_o,
    output logic [63:0] file_name_o, file_length_o,
    output logic [TagBits-1:0] request_tag_o,
    output logic [DataBits-1:0] m_axis_tdata_o, write_data_o,
    output logic [DataBits/8-1:0] m_axis_tkeep_o
);

  // verilator tracing_off
  logic rst, command_valid, reply_ready, s_axis_tvalid, m_axis_tready, write_ready, read_valid;
  logic [2:0] resident_blocks;
  logic [4:0] block_shift;
  logic [6:0] superblock_blocks;
  logic [31:0] block_count;
  logic [TagBits:0] queue_depth;

  always @(edge load_i) begin
    {rst, command_valid, reply_ready} <= {rst_i, command_valid_i, reply_ready_i};
    {s_axis_tvalid, m_axis_tready, write_ready, read_valid} <=
        {s_axis_tvalid_i, m_axis_tready_i, write_ready_i, read_valid_i};
    {block_shift, block_count, queue_depth} <= {block_shift_i, block_count_i, queue_depth_i};
    {superblock_blocks, resident_blocks} <= {superblock_blocks_i, resident_blocks_i};
  end

  logic clk, cycled = 1'b0;
  assign clk = clk_i || cycle_i != cycled;
  always @(posedge clk) cycled <= cycle_i;
  // verilator tracing_on

  hwfs_core #(.MaxBlockBytes(MaxBlockBytes), .QueueDepth(QueueDepth), .DataBits(DataBits)) u_core (
      .clk_i(clk), .rst_i(rst), .command_valid_i(command_valid), .reply_ready_i(reply_ready),
      .s_axis_tvalid_i(s_axis_tvalid), .m_axis_tready_i(m_axis_tready), .write_ready_i(write_ready),
      .read_valid_i(read_valid), .block_shift_i(block_shift), .block_count_i(block_count),
      .queue_depth_i(queue_depth), .superblock_blocks_i(superblock_blocks), .resident_blocks_i(resident_blocks),
      .*
  );

endmodule
