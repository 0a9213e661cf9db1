// The HWFS machine for a classic volume: commands and two streams on one side, and blocks on the other.
// docs/rtl.md describes the ports. This module connects the parts, and decides when a step must wait for them.
module hwfs_core #(
    parameter int MaxBlockBytes = 4096,  // A power of two, from 64 to 65536
    parameter int QueueDepth = 32,
    parameter int DataBits = 32,  // 32, 64, 128 or 256
    localparam int TagBits = QueueDepth > 1 ? $clog2(QueueDepth) : 1
) (
    input logic clk_i,
    input logic rst_i,  // Synchronous

    // The volume and the disk. These must not change after the reset.
    input logic [      4:0] block_shift_i,        // The logarithm of the block size
    input logic [     31:0] block_count_i,
    input logic [      6:0] superblock_blocks_i,
    input logic [      2:0] resident_blocks_i,    // How many of those are buffered: 1 to 4
    input logic [TagBits:0] queue_depth_i,

    // The command port
    input  logic        command_valid_i,
    output logic        command_ready_o,
    input  logic [ 3:0] command_operation_i,
    input  logic [63:0] command_argument_i,
    output logic        reply_valid_o,
    input  logic        reply_ready_i,
    output logic [ 3:0] reply_status_o,
    output logic [31:0] reply_count_o,

    // The open file and the volume. These hold from a reply until the next command.
    output logic [31:0] file_slot_o,
    output logic [63:0] file_name_o,
    output logic [63:0] file_length_o,
    output logic [31:0] file_root_inode_o,
    output logic        file_is_unlinked_o,
    output logic [31:0] free_blocks_o,
    output logic [31:0] slot_count_o,
    output logic [31:0] file_count_o,
    output logic [31:0] first_orphan_o,

    // File data, as AXI4-Stream. A byte's lane is its offset in the file, modulo the width.
    input  logic                  s_axis_tvalid_i,
    output logic                  s_axis_tready_o,
    input  logic [  DataBits-1:0] s_axis_tdata_i,
    output logic                  m_axis_tvalid_o,
    input  logic                  m_axis_tready_i,
    output logic [  DataBits-1:0] m_axis_tdata_o,
    output logic [DataBits/8-1:0] m_axis_tkeep_o,
    output logic                  m_axis_tlast_o,

    // The block port. Data follows the order of the requests, and writes end in any order.
    output logic                request_valid_o,
    input  logic                request_ready_i,
    output logic                request_write_o,
    output logic                request_metadata_o,
    output logic [        31:0] request_block_o,
    output logic [ TagBits-1:0] request_tag_o,
    output logic                write_valid_o,
    input  logic                write_ready_i,
    output logic [DataBits-1:0] write_data_o,
    output logic                write_last_o,
    input  logic                written_valid_i,
    input  logic [ TagBits-1:0] written_tag_i,
    input  logic                written_error_i,
    input  logic                read_valid_i,
    output logic                read_ready_o,
    input  logic [DataBits-1:0] read_data_i,
    input  logic                read_error_i,

    output logic [4:0] state_o,
    output logic       waiting_o  // Nothing will change, but for a handshake on a port.
);

  localparam int ByteBits = $clog2(MaxBlockBytes);
  localparam int WordBits = ByteBits - 2;
  localparam int BeatBits = $clog2(MaxBlockBytes * 8 / DataBits);

  logic [ByteBits:0] block_bytes;
  logic [BeatBits-1:0] last_beat_q;
  assign block_bytes = (ByteBits + 1)'(1) << block_shift_i;
  always_ff @(posedge clk_i) last_beat_q <= BeatBits'((block_bytes - 1'b1) >> (ByteBits - BeatBits));

  // The command. Once a change has failed half way, the volume needs a check, and no other is allowed.
  logic [3:0] operation_q;
  logic [63:0] argument_q;
  logic changes_volume, read_only_q, recover;
  assign changes_volume = operation_q >= hwfs_pkg::OpWrite ||
      (operation_q >= hwfs_pkg::OpOpenOrCreate && operation_q <= hwfs_pkg::OpCreate);
  always_ff @(posedge clk_i) begin
    if (command_ready_o) {operation_q, argument_q} <= {command_operation_i, command_argument_i};
    read_only_q <= !rst_i && (read_only_q || (recover && changes_volume));
  end

  // verilator lint_off UNUSEDSIGNAL
  op::step_t step;  // Only the sequencer looks at what follows it.
  // verilator lint_on UNUSEDSIGNAL
  logic step_valid, stall, fault, commit, equal, below;
  logic [4:0] sequencer_state, mover_state;
  // Small buffers leave block RAM to spare for the steps.
  hwfs_sequencer #(.RomStyle(MaxBlockBytes < 4096 ? "block" : "logic")) u_sequencer (
      .clk_i, .rst_i,
      .step_o(step), .step_valid_o(step_valid), .stall_i(stall), .fault_i(fault), .equal_i(equal), .below_i(below),
      .state_o(sequencer_state)
  );

  logic out_of_range, device_failed;
  logic [31:0] a, b, result, taken_input, loaded;
  logic result_valid;
  always_comb begin
    case (7'(step.b[3:0]))
      op::ArgumentLow: taken_input = argument_q[31:0];
      op::ArgumentHigh: taken_input = argument_q[63:32];
      op::Operation: taken_input = 32'(operation_q);
      op::IsForbidden: taken_input = {31'b0, read_only_q && changes_volume};
      op::FaultStatus: taken_input = {28'b0, device_failed ? hwfs_pkg::StatusDeviceError : hwfs_pkg::StatusDamaged};
      op::BlockBytes: taken_input = 32'(block_bytes);
      op::BlockWords: taken_input = 32'(block_bytes[ByteBits:2]);
      op::BlockCount: taken_input = block_count_i;
      op::SuperBlocks: taken_input = 32'(superblock_blocks_i);
      op::Resident: taken_input = 32'(resident_blocks_i);
      op::HalfOfExtents: taken_input = 32'(block_bytes[ByteBits:4]);
      op::SpareAddress: taken_input = 32'(op::Slots) << WordBits;
      op::UnlinkedBit: taken_input = 32'h200;
      default: taken_input = "BSWH";  // op::Magic, little-endian
    endcase
  end
  hwfs_datapath u_datapath (
      .clk_i, .block_shift_i,
      .action_i(step.action), .result_register_i(step.result[5:0]), .a_register_i(step.a[5:0]), .b_operand_i(step.b),
      .unit_i(step.offset), .commit_i(commit), .input_i(taken_input), .loaded_i(loaded),
      .a_o(a), .b_o(b), .equal_o(equal), .below_o(below), .result_o(result), .result_valid_o(result_valid)
  );

  // The reply's ports are copies of registers.
  always_ff @(posedge clk_i) begin
    if (result_valid) begin
      case ({1'b1, step.result[5:0]})
        rf::Status: reply_status_o <= result[3:0];
        rf::Count: reply_count_o <= result;
        rf::Slot: file_slot_o <= result;
        rf::NameLow: file_name_o[31:0] <= result;
        rf::NameHigh: file_name_o[63:32] <= result;
        rf::LengthLow: file_length_o[31:0] <= result;
        rf::LengthHigh: file_length_o[63:32] <= result;
        rf::RootInode: file_root_inode_o <= result;
        rf::Kind: file_is_unlinked_o <= result[9];
        rf::FreeBlocks: free_blocks_o <= result;
        rf::SlotCount: slot_count_o <= result;
        rf::FileCount: file_count_o <= result;
        rf::Orphans: first_orphan_o <= result;
        default: ;
      endcase
    end
  end

  // What each step waits for.
  logic job_ready, mover_is_idle, mover_is_active, mover_has_buffer, clearing, dirty, loading_q;
  logic buffers_are_free, moves_buffer, moves_stream, may_go;
  assign buffers_are_free = !mover_has_buffer && !clearing;
  assign moves_buffer = step.action == op::Fetch || step.action == op::Save || (step.action == op::Flush && dirty);
  assign moves_stream = step.action == op::Deliver || step.action == op::Record || step.action == op::Merge;
  always_comb begin
    case (step.action)
      op::Accept: may_go = command_valid_i;
      op::Reply: may_go = reply_ready_i;
      op::Recover, op::Drain: may_go = mover_is_idle && !clearing;
      op::Load: may_go = loading_q;
      op::Store, op::Clear: may_go = buffers_are_free;
      op::Fetch, op::Save, op::Merge: may_go = buffers_are_free && job_ready;
      op::Flush: may_go = !dirty || (buffers_are_free && job_ready);
      op::Deliver, op::Record: may_go = job_ready;
      default: may_go = 1'b1;
    endcase
  end
  assign stall = step_valid && !may_go;
  assign fault = step_valid && step.action >= op::Load && (out_of_range || device_failed);
  assign commit = step_valid && may_go && !fault;
  assign recover = commit && step.action == op::Recover;
  assign command_ready_o = step_valid && step.action == op::Accept;
  assign reply_valid_o = step_valid && step.action == op::Reply;

  logic starts_load;
  assign starts_load = step_valid && step.action == op::Load && !mover_has_buffer && !loading_q;
  always_ff @(posedge clk_i) loading_q <= starts_load;

  logic [2:0] area;
  logic [WordBits+2:0] address;
  logic [BeatBits-1:0] buffer_read_beat, buffer_write_beat;
  logic [DataBits-1:0] buffer_data;
  logic buffer_write;
  assign area = step.buffer == op::Partial ? op::Slots : step.buffer;
  assign address = {area, WordBits'(0)} | (b[WordBits+2:0] + (WordBits + 3)'(step.offset));
  hwfs_buffers #(.MaxBlockBytes(MaxBlockBytes), .DataBits(DataBits)) u_buffers (
      .clk_i, .rst_i, .last_beat_i(last_beat_q),
      .buffer_i(area), .address_i(address), .store_i(commit && step.action == op::Store), .word_i(a), .word_o(loaded),
      .clear_i(commit && step.action == op::Clear), .clearing_o(clearing), .transfer_i(commit && moves_buffer),
      .forget_i(recover), .dirty_o(dirty),
      .moving_i(mover_has_buffer), .read_beat_i(buffer_read_beat), .beat_o(buffer_data),
      .write_i(buffer_write), .write_beat_i(buffer_write_beat), .beat_i(read_data_i)
  );

  hwfs_mover #(.MaxBlockBytes(MaxBlockBytes), .QueueDepth(QueueDepth), .DataBits(DataBits)) u_mover (
      .last_beat_i(last_beat_q),
      .job_valid_i(commit && (moves_buffer || moves_stream)), .job_ready_o(job_ready), .job_block_i(a),
      .job_writes_i(step.action != op::Fetch && step.action != op::Deliver), .job_buffer_i(step.buffer),
      .job_merges_i(step.action == op::Merge), .job_is_last_i(b == 32'd1),
      .frame_i(commit && step.action == op::Frame), .first_byte_i(a[ByteBits-1:0]), .last_byte_i(b[ByteBits-1:0]),
      .is_idle_o(mover_is_idle), .out_of_range_o(out_of_range), .device_failed_o(device_failed), .recover_i(recover),
      .uses_buffer_o(mover_has_buffer), .buffer_read_beat_o(buffer_read_beat), .buffer_data_i(buffer_data),
      .buffer_write_o(buffer_write), .buffer_write_beat_o(buffer_write_beat),
      .is_active_o(mover_is_active), .state_o(mover_state),
      .*
  );

  assign state_o = mover_is_active ? mover_state : sequencer_state;
  assign waiting_o = stall && !fault && !starts_load && !clearing && !mover_is_active;

endmodule
