// The registers, and the one adder, comparator and shifter that every state shares.
module hwfs_datapath (
    input logic clk_i,

    input logic [4:0] block_shift_i,

    // The step, which takes effect if `commit_i` is high
    input logic [4:0] action_i,
    input logic [5:0] result_register_i,
    input logic [5:0] a_register_i,
    input logic [6:0] b_operand_i,
    input logic [2:0] unit_i,
    input logic       commit_i,

    input logic [31:0] input_i,
    input logic [31:0] loaded_i,

    output logic [31:0] a_o,
    output logic [31:0] b_o,
    output logic        equal_o,
    output logic        below_o,
    output logic [31:0] result_o,
    output logic        result_valid_o
);

  logic [31:0] registers_q[64];
  assign a_o = registers_q[a_register_i];
  assign b_o = b_operand_i[6] ? registers_q[b_operand_i[5:0]] : 32'(b_operand_i[5:0]);

  logic subtracts, chains, carry, carry_q;
  logic [31:0] sum;
  assign subtracts = action_i != op::Add && action_i != op::AddCarry;
  assign chains = action_i == op::AddCarry || action_i == op::SubtractBorrow;
  assign {carry, sum} = {1'b0, a_o} + {1'b0, subtracts ? ~b_o : b_o} + {32'b0, chains ? carry_q : subtracts};
  assign equal_o = a_o == b_o;
  assign below_o = !carry;

  // Blocks are 2^6 to 2^16 bytes, so a scale shifts by 1 to 16 bits.
  logic [3:0] further_shift;
  logic [46:0] halved;
  assign further_shift = 4'(block_shift_i - 5'(unit_i) - 5'd1);
  assign halved = {a_o[15:0], b_o[31:1]};

  logic [31:0] other;
  always_comb begin
    case (action_i)
      op::And: other = a_o & b_o;
      op::Scale: other = 32'(halved >> further_shift);
      op::Input: other = input_i;
      default: other = loaded_i;
    endcase
  end
  assign result_o = action_i < op::And ? sum : other;
  assign result_valid_o = commit_i && action_i >= op::Add && action_i <= op::Load;

  always_ff @(posedge clk_i) begin
    if (result_valid_o) registers_q[result_register_i] <= result_o;
    carry_q <= carry;
  end

endmodule
