// The state machine. It looks up one step while the datapath carries out the one before. A jump, a call and a return
// cost no cycle; a branch that is taken costs one.
module hwfs_sequencer #(
    parameter RomStyle = "logic"
) (
    input logic clk_i,
    input logic rst_i,

    // The step that is being carried out
    output logic [op::StepBits-1:0] step_o,
    output logic                    step_valid_o,
    input  logic                    stall_i,
    input  logic                    fault_i,
    input  logic                    equal_i,
    input  logic                    below_i,

    output logic [4:0] state_o
);

  logic [9:0] address_q, fault_address;
  op::step_t next, step_q;
  hwfs_step_rom #(.Style(RomStyle)) u_rom (
      .address_i(address_q), .step_o(next), .state_o, .fault_address_o(fault_address)
  );
  assign step_o = step_q;

  // The comparison ends last, so both its outcomes are prepared, and it only picks one. `keep` holds synthesis to that.
  function automatic logic branches(logic [2:0] flow, logic equal, logic below);
    case (flow)
      op::IfEqual: branches = equal;
      op::IfUnequal: branches = !equal;
      op::IfBelow: branches = below;
      op::IfNotBelow: branches = !below;
      default: branches = 1'b0;
    endcase
  endfunction
  logic may_branch, taken;
  (* keep *) logic taken_if_below, taken_otherwise;
  assign may_branch = step_valid_o && !rst_i && !fault_i;
  assign taken_if_below = may_branch && branches(step_q.flow, equal_i, 1'b1);
  assign taken_otherwise = may_branch && branches(step_q.flow, equal_i, 1'b0);
  assign taken = below_i ? taken_if_below : taken_otherwise;

  // Calls may nest seven deep. The stack is a ring, so a command that ends inside a call leaves nothing to unwind.
  logic [9:0] stack_q[8];
  logic [2:0] top_q, above_top;
  logic [9:0] onward;
  assign above_top = top_q + 3'd1;
  assign onward = address_q + 10'd1;

  (* keep *) logic [9:0] unless_taken;
  always_comb begin
    case (next.flow)
      op::Jump, op::Call: unless_taken = next.target;
      op::Return: unless_taken = stack_q[top_q];
      default: unless_taken = onward;
    endcase
    if (stall_i) unless_taken = address_q;
    if (fault_i) unless_taken = fault_address;
    if (rst_i) unless_taken = '0;
  end

  always_ff @(posedge clk_i) begin
    stack_q[above_top] <= onward;
    address_q <= taken ? step_q.target : unless_taken;
    if (!stall_i) step_q <= next;
    if (rst_i) begin
      {step_valid_o, top_q} <= '0;
    end else if (fault_i || taken) begin
      step_valid_o <= 1'b0;
    end else if (!stall_i) begin
      step_valid_o <= 1'b1;
      if (next.flow == op::Call) top_q <= above_top;
      if (next.flow == op::Return) top_q <= top_q - 3'd1;
    end
  end

endmodule
