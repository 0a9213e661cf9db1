// Moves whole blocks between the block port and a buffer or a stream, a beat a cycle. As in the published machine,
// each request first takes two cycles, SetAddress and SetBlockid, in which no block arrives.
//
// Every address is checked here, whatever the steps ask for. After a fault it starts nothing until it is told to.
module hwfs_mover #(
    parameter int MaxBlockBytes = 4096,
    parameter int QueueDepth = 32,
    parameter int DataBits = 32,
    localparam int ByteBits = $clog2(MaxBlockBytes),
    localparam int BeatBits = $clog2(MaxBlockBytes * 8 / DataBits),
    localparam int TagBits = QueueDepth > 1 ? $clog2(QueueDepth) : 1
) (
    input logic clk_i,
    input logic rst_i,

    input logic [BeatBits-1:0] last_beat_i,
    input logic [        31:0] block_count_i,
    input logic [         6:0] superblock_blocks_i,
    input logic [   TagBits:0] queue_depth_i,

    // The steps
    input  logic                job_valid_i,
    output logic                job_ready_o,
    input  logic [        31:0] job_block_i,
    input  logic                job_writes_i,
    input  logic [         2:0] job_buffer_i,
    input  logic                job_merges_i,
    input  logic                job_is_last_i,
    input  logic                frame_i,
    input  logic [ByteBits-1:0] first_byte_i,
    input  logic [ByteBits-1:0] last_byte_i,
    output logic                is_idle_o,
    output logic                out_of_range_o,
    output logic                device_failed_o,
    input  logic                recover_i,

    // The buffers
    output logic                uses_buffer_o,
    output logic [BeatBits-1:0] buffer_read_beat_o,
    input  logic [DataBits-1:0] buffer_data_i,
    output logic                buffer_write_o,
    output logic [BeatBits-1:0] buffer_write_beat_o,

    // The streams
    input  logic                  s_axis_tvalid_i,
    output logic                  s_axis_tready_o,
    input  logic [  DataBits-1:0] s_axis_tdata_i,
    output logic                  m_axis_tvalid_o,
    input  logic                  m_axis_tready_i,
    output logic [  DataBits-1:0] m_axis_tdata_o,
    output logic [DataBits/8-1:0] m_axis_tkeep_o,
    output logic                  m_axis_tlast_o,

    // The block port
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

    output logic       is_active_o,
    output logic [4:0] state_o
);

  // The job that waits for its request.
  logic waits_q, writes_q, merges_q, is_last_q, buffer_job_q;
  logic [31:0] block_q;
  logic [2:0] buffer_q;
  logic is_stream, is_hole, in_range, has_fault;
  assign is_stream = buffer_q == op::Stream;
  assign is_hole = is_stream && !writes_q && block_q == '0;
  assign in_range = block_q < block_count_i && (block_q[31:7] != '0 ||
      block_q[6:0] > (buffer_q == op::Super || buffer_q == op::Slots ? 7'd0 : superblock_blocks_i));
  assign has_fault = out_of_range_o || device_failed_o;

  // The block that is moving.
  logic [BeatBits-1:0] beat_q, beat_d;
  logic sending_q, receiving_q, send_merges_q, send_is_last_q;
  logic [2:0] send_buffer_q, read_buffer;
  logic read_is_hole, read_is_last;
  logic set_address, set_blockid_q, issue, sends, receives, block_ends;

  logic has_room, has_read, queue_is_empty;
  logic [TagBits-1:0] tag;
  hwfs_request_queue #(.QueueDepth(QueueDepth), .NoteBits(5)) u_queue (
      .clk_i, .rst_i, .depth_i(queue_depth_i),
      .is_write_i(writes_q), .has_room_o(has_room), .tag_o(tag), .push_i(issue),
      .note_i({buffer_q, is_hole, is_last_q}),
      .has_read_o(has_read), .note_o({read_buffer, read_is_hole, read_is_last}), .read_ends_i(receives && block_ends),
      .write_ends_i(written_valid_i), .ended_tag_i(written_tag_i), .is_empty_o(queue_is_empty)
  );

  logic [2:0] moved_buffer;
  logic moves_stream, in_frame, ends_frame, uses_stream;
  logic [DataBits/8-1:0] keep;
  assign moved_buffer = sending_q ? send_buffer_q : read_buffer;
  assign moves_stream = moved_buffer == op::Stream;
  assign uses_stream = moves_stream && in_frame;
  hwfs_frame #(.MaxBlockBytes(MaxBlockBytes), .DataBits(DataBits)) u_frame (
      .clk_i, .start_i(frame_i), .first_byte_i, .last_byte_i,
      .beat_i(beat_q), .in_last_block_i(sending_q ? send_is_last_q : read_is_last),
      .block_ends_i((sends || receives) && block_ends && moves_stream),
      .is_inside_o(in_frame), .keep_o(keep), .is_last_o(ends_frame)
  );

  logic may_send, may_receive;
  assign set_address = waits_q && has_room && !has_fault && !request_valid_o && !set_blockid_q &&
      !sending_q && !write_valid_o && !receiving_q;
  assign issue = set_address && (in_range || is_hole);
  assign may_send = sending_q && (!write_valid_o || write_ready_i);
  assign sends = may_send && (s_axis_tvalid_i || !uses_stream);
  assign may_receive = has_read && !set_address && !set_blockid_q && (!m_axis_tvalid_o || m_axis_tready_i);
  assign receives = may_receive && (read_valid_i || read_is_hole);
  assign block_ends = beat_q == last_beat_i;
  assign beat_d = !(sends || receives) ? beat_q : block_ends ? '0 : beat_q + 1'b1;

  assign job_ready_o = !waits_q;
  assign s_axis_tready_o = may_send && uses_stream;
  assign read_ready_o = may_receive && !read_is_hole;
  assign uses_buffer_o = buffer_job_q && (waits_q || !queue_is_empty);
  assign buffer_read_beat_o = beat_d;
  assign buffer_write_o = receives && read_buffer != op::Stream;
  assign buffer_write_beat_o = beat_q;
  assign is_idle_o = !waits_q && queue_is_empty && !m_axis_tvalid_o;
  assign is_active_o = set_address || set_blockid_q || sends || receives || (waits_q && has_fault);

  always_ff @(posedge clk_i) begin
    if (job_ready_o) begin
      {block_q, writes_q, buffer_q} <= {job_block_i, job_writes_i, job_buffer_i};
      {merges_q, is_last_q} <= {job_merges_i, job_is_last_i};
    end
    if (set_address) begin
      {request_block_o, request_write_o, request_metadata_o} <=
          {block_q, writes_q, !is_stream && buffer_q != op::Partial};
      request_tag_o <= tag;
      {send_buffer_q, send_merges_q, send_is_last_q} <= {buffer_q, merges_q, is_last_q};
    end
    if (may_send) begin
      for (int i = 0; i < DataBits / 8; i++) begin
        if (uses_stream && keep[i]) write_data_o[8*i+:8] <= s_axis_tdata_i[8*i+:8];
        else write_data_o[8*i+:8] <= !moves_stream || send_merges_q ? buffer_data_i[8*i+:8] : '0;
      end
      write_last_o <= block_ends;
    end
    if (may_receive) begin
      m_axis_tdata_o <= read_is_hole ? '0 : read_data_i;
      {m_axis_tkeep_o, m_axis_tlast_o} <= {keep, ends_frame};
    end
  end

  always_ff @(posedge clk_i) begin
    if (rst_i) begin
      {waits_q, buffer_job_q, set_blockid_q, sending_q, receiving_q} <= '0;
      {request_valid_o, write_valid_o, m_axis_tvalid_o, out_of_range_o, device_failed_o} <= '0;
      beat_q <= '0;
    end else begin
      waits_q <= waits_q ? !set_address && !has_fault : job_valid_i;
      buffer_job_q <= uses_buffer_o || (job_valid_i && job_ready_o && (job_buffer_i != op::Stream || job_merges_i));
      set_blockid_q <= issue;
      beat_q <= beat_d;
      sending_q <= (issue && writes_q) || (sending_q && !(sends && block_ends));
      if (receives) receiving_q <= !block_ends;
      request_valid_o <= (issue && !is_hole) || (request_valid_o && !request_ready_i);
      write_valid_o <= sends || (write_valid_o && !write_ready_i);
      m_axis_tvalid_o <= (receives && uses_stream) || (m_axis_tvalid_o && !m_axis_tready_i);
      out_of_range_o <= !recover_i && (out_of_range_o || (set_address && !issue));
      device_failed_o <= !recover_i && (device_failed_o || (written_valid_i && written_error_i) ||
          (read_valid_i && read_ready_o && read_error_i));
    end
  end

  always_comb begin
    case (moved_buffer)
      op::Super, op::Slots: state_o = sending_q ? hwfs_pkg::WriteSuperBlock : hwfs_pkg::ReadSuperBlock;
      op::Inode: state_o = sending_q ? hwfs_pkg::WriteInode : hwfs_pkg::ReadInode;
      op::List: state_o = sending_q ? hwfs_pkg::WriteDoubleIndirect : hwfs_pkg::ReadDoubleIndirect;
      op::Free: state_o = sending_q ? hwfs_pkg::WriteFreelist : hwfs_pkg::ReadFreelist;
      default: state_o = sending_q ? hwfs_pkg::WriteData : hwfs_pkg::ReadData;
    endcase
    if (set_address) state_o = hwfs_pkg::SetAddress;
    if (set_blockid_q) state_o = hwfs_pkg::SetBlockid;
  end

endmodule
