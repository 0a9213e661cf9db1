// What the core's streams and block port promise. The mover alone drives them, and here its jobs are free inputs, so
// these hold whatever the steps do, and whatever the disk contains.
module mover_properties (
    input logic clk_i, rst_i,
    input logic job_valid_i, job_writes_i, job_merges_i, job_is_last_i, frame_i, recover_i,
    input logic [31:0] job_block_i, buffer_data_i, s_axis_tdata_i, read_data_i,
    input logic [2:0] job_buffer_i,
    input logic [8:0] first_byte_i, last_byte_i,
    input logic s_axis_tvalid_i, m_axis_tready_i, request_ready_i, write_ready_i,
    input logic written_valid_i, written_error_i, read_valid_i, read_error_i,
    input logic [1:0] written_tag_i
);

  (* anyconst *) logic [6:0] last_beat_i, superblock_blocks_i;
  (* anyconst *) logic [31:0] block_count_i;
  (* anyconst *) logic [2:0] queue_depth_i;

  logic job_ready_o, is_idle_o, out_of_range_o, device_failed_o, uses_buffer_o, buffer_write_o, is_active_o;
  logic s_axis_tready_o, m_axis_tvalid_o, m_axis_tlast_o, read_ready_o, write_valid_o, write_last_o;
  logic request_valid_o, request_write_o, request_metadata_o;
  logic [6:0] buffer_read_beat_o, buffer_write_beat_o;
  logic [31:0] m_axis_tdata_o, request_block_o, write_data_o;
  logic [3:0] m_axis_tkeep_o;
  logic [1:0] request_tag_o;
  logic [4:0] state_o;
  hwfs_mover #(.MaxBlockBytes(512), .QueueDepth(4), .DataBits(32)) u (.*);

  // Yosys joins these to the mover's own signals.
  (* hierconn *) logic \u.sending_q , \u.receiving_q , \u.read_is_hole , \u.u_queue.holds_writes_q ;
  (* hierconn *) logic [6:0] \u.beat_q ;
  (* hierconn *) logic [2:0] \u.send_buffer_q , \u.u_queue.count_q ;
  (* hierconn *) logic [1:0] \u.tag , \u.u_queue.oldest_q ;
  (* hierconn *) logic [3:0] \u.u_queue.written_tags_q ;
  (* hierconn *) logic [4:0] \u.u_queue.notes_q[0] , \u.u_queue.notes_q[1] , \u.u_queue.notes_q[2] ,
      \u.u_queue.notes_q[3] ;

  function automatic logic [2:0] ones(logic [3:0] bits);
    ones = 3'(bits[0]) + 3'(bits[1]) + 3'(bits[2]) + 3'(bits[3]);
  endfunction

  // What the disk knows, from the port alone.
  logic [2:0] reads_q;
  logic [3:0] writes_q;
  logic [6:0] read_beat_q, write_beat_q;
  logic started_q = 1'b0;
  logic asks, reads_beat, writes_beat;
  assign asks = request_valid_o && request_ready_i;
  assign reads_beat = read_valid_i && read_ready_o;
  assign writes_beat = write_valid_o && write_ready_i;
  always_ff @(posedge clk_i) begin
    started_q <= 1'b1;
    reads_q <= reads_q + 3'(asks && !request_write_o) - 3'(reads_beat && read_beat_q == last_beat_i);
    writes_q <= writes_q & ~(4'(written_valid_i) << written_tag_i) | 4'(asks && request_write_o) << request_tag_o;
    if (reads_beat) read_beat_q <= read_beat_q == last_beat_i ? '0 : read_beat_q + 1'b1;
    if (writes_beat) write_beat_q <= write_last_o ? '0 : write_beat_q + 1'b1;
    if (rst_i) {reads_q, writes_q, read_beat_q, write_beat_q} <= '0;
  end

  // The disk answers only what it was asked, and ends a write only once it has its data.
  logic is_sending;
  assign is_sending = \u.sending_q || (write_valid_o && !write_ready_i);
  always_comb begin
    if (!started_q) assume (rst_i);
    if (read_valid_i) assume (reads_q != 0);
    if (written_valid_i) assume (writes_q[written_tag_i] && !(is_sending && written_tag_i == request_tag_o));
  end

  // The handshakes: what is offered stays, unchanged, until it is taken.
  always_ff @(posedge clk_i) begin
    if (started_q && !$past(rst_i)) begin
      if ($past(m_axis_tvalid_o && !m_axis_tready_i))
        assert (m_axis_tvalid_o && $stable({m_axis_tdata_o, m_axis_tkeep_o, m_axis_tlast_o}));
      if ($past(request_valid_o && !request_ready_i))
        assert (request_valid_o && $stable({request_block_o, request_write_o, request_metadata_o, request_tag_o}));
      if ($past(write_valid_o && !write_ready_i)) assert (write_valid_o && $stable({write_data_o, write_last_o}));
      // A beat that is taken from the stream goes to the disk.
      if ($past(s_axis_tvalid_i && s_axis_tready_o)) assert (write_valid_o);
    end
  end

  always_comb begin
    if (started_q) begin
      // A write has exactly one block of data, which follows its request.
      if (write_valid_o) assert (write_last_o == (write_beat_q == last_beat_i));
      if (write_valid_o) assert (request_valid_o ? request_write_o : writes_q[request_tag_o]);

      // The queue: its depth, its tags, and no read beside a write.
      assert (4'(reads_q) + 4'(ones(writes_q)) + 4'(request_valid_o) <= 4'(queue_depth_i));
      if (request_valid_o) assert (request_write_o ? reads_q == 0 && !writes_q[request_tag_o] : writes_q == 0);

      // Every address is inside the volume, and only slots are written to the superblock.
      if (request_valid_o) assert (request_block_o != 0 && request_block_o < block_count_i);
      if (request_valid_o && (!request_metadata_o || (\u.send_buffer_q != op::Super && \u.send_buffer_q != op::Slots)))
        assert (request_block_o > 32'(superblock_blocks_i));

      cover (reads_q == 4);
      cover (writes_q == 4'b1010);
      cover (m_axis_tvalid_o && m_axis_tlast_o && reads_q == 1);
      cover (out_of_range_o);
    end
  end

  // These make the above inductive: the mover's own books agree with the disk's.
  logic [3:0] holes, queued;
  logic [1:0] newest;
  assign holes =
      {\u.u_queue.notes_q[3] [1], \u.u_queue.notes_q[2] [1], \u.u_queue.notes_q[1] [1], \u.u_queue.notes_q[0] [1]};
  assign newest = \u.tag - 1'b1;
  for (genvar i = 0; i < 4; i++) assign queued[i] = {1'b0, 2'(i - \u.u_queue.oldest_q )} < \u.u_queue.count_q ;
  always_comb begin
    if (started_q) begin
      assert (\u.u_queue.count_q <= 4 && \u.u_queue.count_q <= queue_depth_i);
      assert (\u.u_queue.written_tags_q == (writes_q | 4'(request_valid_o && request_write_o) << request_tag_o));
      if (\u.u_queue.holds_writes_q ) begin
        assert (\u.u_queue.count_q == ones(\u.u_queue.written_tags_q ));
        assert (\u.u_queue.oldest_q == \u.tag && reads_q == 0);
      end else begin
        assert (\u.u_queue.written_tags_q == 0 && 2'(\u.tag - \u.u_queue.oldest_q ) == \u.u_queue.count_q [1:0]);
        assert (4'(ones(queued & ~holes)) == 4'(reads_q) + 4'(request_valid_o));
      end
      if (request_valid_o) assert (request_write_o == \u.u_queue.holds_writes_q && !holes[newest]);
      if (\u.sending_q || write_valid_o) assert (\u.u_queue.written_tags_q [request_tag_o]);
      if (\u.receiving_q ) assert (\u.u_queue.count_q != 0 && !\u.u_queue.holds_writes_q );
      assert (\u.beat_q <= last_beat_i && (\u.sending_q || \u.receiving_q == (\u.beat_q != 0)));
      assert (read_beat_q == (\u.receiving_q && !\u.read_is_hole ? \u.beat_q : '0));
      if (\u.sending_q ) assert (8'(write_beat_q) + 8'(write_valid_o) == 8'(\u.beat_q ));
      else assert (write_beat_q == (write_valid_o ? last_beat_i : '0));
    end
  end

endmodule
