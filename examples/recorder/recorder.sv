// Records a stream to a file, and plays it back. Put a disk controller on the block port, which is the core's own.
//
// The core is told a write's length beforehand, so the stream is recorded in chunks, each a command. A chunk is on the
// disk when its command ends. Longer chunks spend less time on that.
module recorder #(
    parameter logic [63:0] Name = "take0001",  // Eight bytes; pad a shorter name with zeros on the right.
    parameter int ChunkBytes = 16384
) (
    input logic clk_i,
    input logic rst_i,

    input logic [ 4:0] block_shift_i,
    input logic [31:0] block_count_i,
    input logic [ 6:0] superblock_blocks_i,

    input  logic       record_i,  // A pulse starts a new recording.
    input  logic       stop_i,    // While this is high, no further chunk is begun.
    input  logic       play_i,    // A pulse plays the whole file.
    output logic       busy_o,
    output logic [3:0] status_o,  // Why it stopped

    input  logic        in_valid_i,
    output logic        in_ready_o,
    input  logic [31:0] in_data_i,
    output logic        out_valid_o,
    input  logic        out_ready_i,
    output logic [31:0] out_data_o,

    output logic        request_valid_o,
    input  logic        request_ready_i,
    output logic        request_write_o,
    output logic [31:0] request_block_o,
    output logic [ 1:0] request_tag_o,
    output logic        write_valid_o,
    input  logic        write_ready_i,
    output logic [31:0] write_data_o,
    output logic        write_last_o,
    input  logic        written_valid_i,
    input  logic [ 1:0] written_tag_i,
    input  logic        written_error_i,
    input  logic        read_valid_i,
    output logic        read_ready_o,
    input  logic [31:0] read_data_i,
    input  logic        read_error_i
);

  // A name's first letter is its lowest byte, and a string's is its highest.
  localparam logic [63:0] StoredName = {<<8{Name}};

  hwfs_pkg::operation_e operation_q;
  logic command_valid_q, command_ready, reply_valid, opens, goes_on;
  logic [3:0] reply_status;
  logic [31:0] reply_count;
  assign opens = operation_q == hwfs_pkg::OpOpen || operation_q == hwfs_pkg::OpOpenEmpty;
  assign goes_on = reply_status == hwfs_pkg::StatusDone &&
      (opens || (operation_q == hwfs_pkg::OpWrite ? !stop_i : reply_count == ChunkBytes));

  always_ff @(posedge clk_i) begin
    if (command_ready) command_valid_q <= 1'b0;
    if (rst_i) begin
      {busy_o, command_valid_q} <= '0;
      status_o <= hwfs_pkg::StatusDone;
    end else if (!busy_o && (record_i || play_i)) begin
      {busy_o, command_valid_q} <= '1;
      operation_q <= record_i ? hwfs_pkg::OpOpenEmpty : hwfs_pkg::OpOpen;
    end else if (reply_valid) begin
      {busy_o, command_valid_q} <= {2{goes_on}};
      status_o <= reply_status;
      if (opens) operation_q <= operation_q == hwfs_pkg::OpOpen ? hwfs_pkg::OpRead : hwfs_pkg::OpWrite;
    end
  end

  // verilator lint_off PINCONNECTEMPTY
  hwfs_core #(.QueueDepth(4)) u_core (
      .resident_blocks_i(3'd1), .queue_depth_i(3'd4),
      .command_valid_i(command_valid_q), .command_ready_o(command_ready), .command_operation_i(operation_q),
      .command_argument_i(opens ? StoredName : 64'(ChunkBytes)),
      .reply_valid_o(reply_valid), .reply_ready_i(1'b1), .reply_status_o(reply_status), .reply_count_o(reply_count),
      .s_axis_tvalid_i(in_valid_i), .s_axis_tready_o(in_ready_o), .s_axis_tdata_i(in_data_i),
      .m_axis_tvalid_o(out_valid_o), .m_axis_tready_i(out_ready_i), .m_axis_tdata_o(out_data_o),
      .m_axis_tkeep_o(), .m_axis_tlast_o(), .request_metadata_o(), .state_o(), .waiting_o(),
      .file_slot_o(), .file_name_o(), .file_length_o(), .file_root_inode_o(), .file_is_unlinked_o(),
      .free_blocks_o(), .slot_count_o(), .file_count_o(), .first_orphan_o(),
      .*
  );
  // verilator lint_on PINCONNECTEMPTY

endmodule
