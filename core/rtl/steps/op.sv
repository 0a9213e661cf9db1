// A step is what the shared datapath does in one cycle, and which step follows. These functions spell its two halves,
// which `|` joins. A step with no second half is followed by the one below it.
package op;

  typedef enum logic [4:0] {
    Nothing,
    Compare,
    Frame,    // The command's data starts at byte a of its first block, and ends with byte b of its last.
    Accept,   // Waits for a command.
    Reply,    // Waits for the reply to be taken.
    Recover,  // Waits for the transfers to end, and then forgets their fault and every change to a buffer.
    // These give a result.
    Add = 8,
    AddCarry,
    Subtract,
    SubtractBorrow,
    And,
    Scale,
    Input,
    Load,
    // After a transfer has failed, these and Load lead to st::Fault.
    Store,
    Clear,
    Fetch,    // Block a, to a buffer.
    Save,     // A buffer, to block a.
    Flush,    // The same, if it has changed.
    Deliver,  // Block a, to the stream. Here and below, b blocks are left.
    Record,   // The stream, to block a, with zeros around the frame.
    Merge,    // The same, with the spare buffer's bytes around it.
    Drain
  } action_e;

  // The last four compare the step's operands.
  typedef enum logic [2:0] {
    Onward,
    Jump,
    Call,
    Return,
    IfEqual,
    IfUnequal,
    IfBelow,
    IfNotBelow
  } flow_e;

  // The spare buffer has two names: it holds a block of slots, or one that a write covers in part.
  typedef enum logic [2:0] {
    Super,
    Stream,
    Partial = 3,
    Inode,
    List,
    Free,
    Slots
  } buffer_e;

  typedef enum logic [6:0] {
    ArgumentLow,
    ArgumentHigh,
    Operation,
    IsForbidden,  // The command would change a volume that has failed.
    FaultStatus,
    BlockBytes,
    BlockWords,
    BlockCount,
    SuperBlocks,
    Resident,
    HalfOfExtents,  // Half of what a freelist block holds, rounded up
    SpareAddress,
    UnlinkedBit,
    Magic
  } input_e;

  // What `scale` divides by: how many of these a block holds. Each is the logarithm of its size.
  typedef enum logic [2:0] {
    PerByte = 0,
    PerWord = 2,
    PerSlot = 5
  } unit_e;

  // The words of the superblock's header, of a slot, and of a freelist's extent (docs/format.md).
  typedef enum logic [2:0] {
    AtMagic,
    AtFreelist,
    AtFreeBlocks,
    AtSlotCount,
    AtFileCount,
    AtFreeSlots,
    AtOrphans
  } header_word_e;
  typedef enum logic [2:0] {
    AtNameLow,
    AtNameHigh,
    AtLengthLow,
    AtLengthHigh,
    AtRootInode,
    AtRootList,
    AtKind,
    AtNextSlot
  } slot_word_e;
  typedef enum logic [2:0] {
    AtStart = 1,
    AtSize = 2,
    AtNextSize = 4
  } extent_word_e;

  typedef enum logic [6:0] {
    SlotFile = 1,
    FirstFileSlot = 2,
    SlotFileWord = 8
  } slot_e;
  typedef enum logic [6:0] {
    DataKind = 1,
    KindMask = 3
  } kind_e;

  typedef struct packed {
    logic [4:0] action;
    logic [6:0] result;
    logic [6:0] a;
    logic [6:0] b;
    logic [2:0] buffer;
    logic [2:0] offset;
    logic [2:0] flow;
    logic [9:0] target;  // A step's address
  } step_t;
  localparam int StepBits = 45;

  // As it is written, a step ends with two states: its target, and the one that it begins.
  localparam int Bits = 49;
  // Each hwfs_ package here gives a part of the table, with zeros in front. It is a function because Yosys lets no
  // constant of one package name another's.
  localparam int PartSteps = 128;
  localparam int PartBits = 128 * 49;

  // Yosys looks a function's names up where it is called, so each has its package in front.

  function automatic logic [op::Bits-1:0] state(logic [6:0] name);
    state = {42'b0, name};
  endfunction

  // Arithmetic. Only `b` may be a number.
  function automatic logic [op::Bits-1:0] set(logic [6:0] result, logic [6:0] b);
    set = {op::Add, result, rf::Zero, b, 23'b0};
  endfunction
  function automatic logic [op::Bits-1:0] add(logic [6:0] result, logic [6:0] a, logic [6:0] b);
    add = {op::Add, result, a, b, 23'b0};
  endfunction
  function automatic logic [op::Bits-1:0] add_carry(logic [6:0] result, logic [6:0] a, logic [6:0] b);
    add_carry = {op::AddCarry, result, a, b, 23'b0};
  endfunction
  function automatic logic [op::Bits-1:0] sub(logic [6:0] result, logic [6:0] a, logic [6:0] b);
    sub = {op::Subtract, result, a, b, 23'b0};
  endfunction
  function automatic logic [op::Bits-1:0] sub_borrow(logic [6:0] result, logic [6:0] a, logic [6:0] b);
    sub_borrow = {op::SubtractBorrow, result, a, b, 23'b0};
  endfunction
  function automatic logic [op::Bits-1:0] mask(logic [6:0] result, logic [6:0] a, logic [6:0] b);
    mask = {op::And, result, a, b, 23'b0};
  endfunction
  function automatic logic [op::Bits-1:0] scale(
      logic [6:0] result, logic [6:0] high, logic [6:0] low, logic [2:0] unit);
    scale = {op::Scale, result, high, low, 3'b0, unit, 17'b0};
  endfunction
  function automatic logic [op::Bits-1:0] take(logic [6:0] result, logic [6:0] source);
    take = {op::Input, result, 7'b0, source, 23'b0};
  endfunction

  // Buffers and blocks.
  function automatic logic [op::Bits-1:0] load(
      logic [6:0] result, logic [2:0] buffer, logic [6:0] word, logic [2:0] offset);
    load = {op::Load, result, 7'b0, word, buffer, offset, 17'b0};
  endfunction
  function automatic logic [op::Bits-1:0] store(
      logic [6:0] a, logic [2:0] buffer, logic [6:0] word, logic [2:0] offset);
    store = {op::Store, 7'b0, a, word, buffer, offset, 17'b0};
  endfunction
  function automatic logic [op::Bits-1:0] clear(logic [2:0] buffer);
    clear = {op::Clear, 21'b0, buffer, 20'b0};
  endfunction
  function automatic logic [op::Bits-1:0] fetch(logic [6:0] block, logic [2:0] buffer, logic [6:0] word);
    fetch = {op::Fetch, 7'b0, block, word, buffer, 20'b0};
  endfunction
  function automatic logic [op::Bits-1:0] save(logic [6:0] block, logic [2:0] buffer, logic [6:0] word);
    save = {op::Save, 7'b0, block, word, buffer, 20'b0};
  endfunction
  function automatic logic [op::Bits-1:0] flush(logic [6:0] block, logic [2:0] buffer);
    flush = {op::Flush, 7'b0, block, 7'b0, buffer, 20'b0};
  endfunction
  function automatic logic [op::Bits-1:0] stream(logic [4:0] action, logic [6:0] block);
    stream = {action, 7'b0, block, rf::BlocksLeft, op::Stream, 20'b0};
  endfunction
  function automatic logic [op::Bits-1:0] frame(logic [6:0] a, logic [6:0] b);
    frame = {op::Frame, 7'b0, a, b, 23'b0};
  endfunction
  function automatic logic [op::Bits-1:0] wait_to(logic [4:0] action);
    wait_to = {action, 44'b0};
  endfunction

  // What follows.
  function automatic logic [op::Bits-1:0] jump(logic [6:0] target);
    jump = {32'b0, op::Jump, target, 7'b0};
  endfunction
  function automatic logic [op::Bits-1:0] call(logic [6:0] target);
    call = {32'b0, op::Call, target, 7'b0};
  endfunction
  localparam logic [Bits-1:0] Back = {32'b0, Return, 14'b0};
  function automatic logic [op::Bits-1:0] branch(logic [2:0] flow, logic [6:0] target);
    branch = {32'b0, flow, target, 7'b0};
  endfunction

  // Whole steps that only compare, without sign.
  function automatic logic [op::Bits-1:0] if_eq(logic [6:0] a, logic [6:0] b, logic [6:0] target);
    if_eq = {op::Compare, 7'b0, a, b, 6'b0, op::IfEqual, target, 7'b0};
  endfunction
  function automatic logic [op::Bits-1:0] if_ne(logic [6:0] a, logic [6:0] b, logic [6:0] target);
    if_ne = {op::Compare, 7'b0, a, b, 6'b0, op::IfUnequal, target, 7'b0};
  endfunction
  function automatic logic [op::Bits-1:0] if_lt(logic [6:0] a, logic [6:0] b, logic [6:0] target);
    if_lt = {op::Compare, 7'b0, a, b, 6'b0, op::IfBelow, target, 7'b0};
  endfunction
  function automatic logic [op::Bits-1:0] if_ge(logic [6:0] a, logic [6:0] b, logic [6:0] target);
    if_ge = {op::Compare, 7'b0, a, b, 6'b0, op::IfNotBelow, target, 7'b0};
  endfunction

endpackage
