// The steps of all the states, in one table. Each target becomes an address when the design is elaborated.
module hwfs_step_rom #(
    // verilator lint_off UNUSEDPARAM
    parameter Style = "logic"  // Or "block", for block RAM
    // verilator lint_on UNUSEDPARAM
) (
    input  logic [             9:0] address_i,
    output logic [op::StepBits-1:0] step_o,
    output logic [             4:0] state_o,  // The published state that the step is a part of
    output logic [             9:0] fault_address_o
);

  // The first step is the one after a reset.
  localparam Parts = {hwfs_commands::steps(), hwfs_superblock::steps(), hwfs_names::steps(), hwfs_slot_table::steps(),
                      hwfs_file_data::steps(), hwfs_block_map::steps(), hwfs_chain::steps(), hwfs_allocator::steps(),
                      hwfs_freelist::steps()};
  localparam int PartsBits = $bits(Parts);

  // Closes the gaps between the parts. The number of steps goes in front.
  function automatic logic [PartsBits+31:0] pack(logic [PartsBits-1:0] parts);
    int count;
    count = 0;
    pack = 0;
    for (int part = 0; part < PartsBits / op::PartBits; part++) begin
      for (int i = part * op::PartSteps; i < (part + 1) * op::PartSteps; i++) begin
        pack[op::Bits*count+:op::Bits] = parts[op::Bits*i+:op::Bits];
        if (parts[op::Bits*i+:op::Bits] != 0) count++;
      end
    end
    pack[PartsBits+:32] = count;
  endfunction
  localparam logic [PartsBits+31:0] Table = pack(Parts);
  localparam int Count = Table[PartsBits+:32];

  function automatic logic [128*10-1:0] find_states(int count);
    find_states = '0;
    for (int i = 0; i < count; i++) find_states[10*Table[op::Bits*(count-1-i)+:7]+:10] = 10'(i);
    find_states[9:0] = '0;  // st::None
  endfunction
  localparam logic [128*10-1:0] Addresses = find_states(Count);

  // verilator lint_off UNUSEDSIGNAL
  function automatic logic [op::StepBits-1:0] link(logic [op::Bits-1:0] written);
    link = {written[op::Bits-1:14], Addresses[10*written[13:7]+:10]};
  endfunction
  // verilator lint_on UNUSEDSIGNAL

  (* rom_style = Style *) logic [op::StepBits-1:0] steps[Count];
  initial for (int i = 0; i < Count; i++) steps[i] = link(Table[op::Bits*(Count-1-i)+:op::Bits]);
  assign step_o = steps[address_i];
  assign fault_address_o = Addresses[10*st::Fault+:10];

  always_comb begin
    if (address_i >= Addresses[10*st::ReleaseBlock+:10]) state_o = hwfs_pkg::ReleaseBlock;
    else if (address_i >= Addresses[10*st::AllocateBlock+:10]) state_o = hwfs_pkg::AllocateBlock;
    else if (address_i >= Addresses[10*st::Empty+:10]) state_o = hwfs_pkg::ReleaseBlock;
    else if (address_i >= Addresses[10*st::Read+:10]) state_o = hwfs_pkg::FindInode;
    else if (address_i >= Addresses[10*st::Open+:10]) state_o = hwfs_pkg::MatchFilename;
    else state_o = hwfs_pkg::Idle;
  end

endmodule
