// The commands on a file's contents. Their loops prepare each block while the mover is busy with the one before, and
// take fewer cycles than the smallest block does.
package hwfs_file_data;

  function automatic logic [op::PartBits-1:0] steps();
    steps = op::PartBits'({
      op::state(st::Read) |
        op::call(st::TakeCount),
        op::sub(rf::T0, rf::LengthLow, rf::PositionLow),
        op::sub_borrow(rf::T1, rf::LengthHigh, rf::PositionHigh) | op::branch(op::IfBelow, st::ReadNothing),
        op::if_ne(rf::T1, 0, st::StartReading),
        op::if_ge(rf::T0, rf::Count, st::StartReading),
        op::set(rf::Count, rf::T0) | op::jump(st::StartReading),
      op::state(st::ReadNothing) |
        op::set(rf::Count, 0) | op::jump(st::Reply),
      op::state(st::StartReading) |
        op::call(st::FrameCommand),
        op::if_ne(rf::InodePosition, rf::Wanted, st::ReadPastChain),
      op::state(st::ReadData) |
        op::load(rf::Pointer, op::Inode, rf::Entry, 0),
        op::stream(op::Deliver, rf::Pointer),
        op::sub(rf::BlocksLeft, rf::BlocksLeft, 1) | op::branch(op::IfEqual, st::EndReading),
        op::add(rf::Entry, rf::Entry, 1),
        op::if_ne(rf::Entry, rf::Pointers, st::ReadData),
        op::set(rf::Entry, 0) | op::call(st::NextInode),
        op::if_ne(rf::Link, 0, st::ReadData),
      op::state(st::ReadPastChain) |
        op::stream(op::Deliver, rf::Zero),
        op::sub(rf::BlocksLeft, rf::BlocksLeft, 1) | op::branch(op::IfUnequal, st::ReadPastChain),
      op::state(st::EndReading) |
        op::add(rf::PositionLow, rf::PositionLow, rf::Count),
        op::add_carry(rf::PositionHigh, rf::PositionHigh, 0) | op::jump(st::Reply),

      op::state(st::Write) |
        op::call(st::TakeCount),
        op::call(st::FrameCommand),
      op::state(st::ReachInode) |
        op::call(st::ExtendChain),
      op::state(st::WriteData) |
        op::load(rf::Pointer, op::Inode, rf::Entry, 0),
        op::if_ne(rf::Pointer, 0, st::Overwrite),
        op::if_eq(rf::FreeBlocks, 0, st::Full),
        op::call(st::AllocateBlock),
        op::stream(op::Record, rf::Pointer),  // First, because a new inode block may still be being cleared.
        op::store(rf::Pointer, op::Inode, rf::Entry, 0),
      op::state(st::WriteNext) |
        op::sub(rf::BlocksLeft, rf::BlocksLeft, 1) | op::branch(op::IfEqual, st::EndWriting),
        op::add(rf::Entry, rf::Entry, 1),
        op::if_ne(rf::Entry, rf::Pointers, st::WriteData),
        op::set(rf::Entry, 0) | op::call(st::NextInode),
        op::if_ne(rf::Link, 0, st::WriteData),
        op::add(rf::Wanted, rf::InodePosition, 1) | op::jump(st::ReachInode),
      op::state(st::Overwrite) |
        op::if_ne(rf::BlocksLeft, rf::Blocks, st::OverwriteToEnd),
        op::if_ne(rf::FirstByte, 0, st::OverwritePart),
      op::state(st::OverwriteToEnd) |
        op::if_ne(rf::BlocksLeft, 1, st::OverwriteWhole),
        op::if_ne(rf::LastByte, rf::ByteMask, st::OverwritePart),
      op::state(st::OverwriteWhole) |
        op::stream(op::Record, rf::Pointer) | op::jump(st::WriteNext),
      op::state(st::OverwritePart) |
        op::fetch(rf::Pointer, op::Partial, 0),
        op::set(rf::SpareIndex, 0),
        op::stream(op::Merge, rf::Pointer) | op::jump(st::WriteNext),
      // The blocks that have been written stay, and are counted in bytes.
      op::state(st::Full) |
        op::set(rf::Status, 7'(hwfs_pkg::StatusNoSpace)),
        op::sub(rf::Count, rf::Blocks, rf::BlocksLeft) | op::branch(op::IfEqual, st::Finish),
        op::set(rf::T0, 1),
      op::state(st::CountWritten) |
        op::add(rf::Count, rf::Count, rf::Count),
        op::add(rf::T0, rf::T0, rf::T0),
        op::if_ne(rf::T0, rf::BlockBytes, st::CountWritten),
        op::sub(rf::Count, rf::Count, rf::FirstByte),
      op::state(st::EndWriting) |
        op::add(rf::PositionLow, rf::PositionLow, rf::Count),
        op::add_carry(rf::PositionHigh, rf::PositionHigh, 0),
        op::sub(rf::T0, rf::LengthLow, rf::PositionLow),
        op::sub_borrow(rf::T0, rf::LengthHigh, rf::PositionHigh) | op::branch(op::IfBelow, st::Lengthen),
        op::if_ne(rf::DirtyBlocks, 0, st::SaveAndFinish),
        op::jump(st::Finish),
      op::state(st::Lengthen) |
        op::set(rf::LengthLow, rf::PositionLow),
        op::set(rf::LengthHigh, rf::PositionHigh) | op::jump(st::SaveAndFinish),

      // The bytes past a file's end are zeros already, so it grows by its length alone.
      op::state(st::Resize) |
        op::take(rf::LastLow, op::ArgumentLow),
        op::take(rf::LastHigh, op::ArgumentHigh),
        op::sub(rf::LastLow, rf::LastLow, 1),
        op::sub_borrow(rf::LastHigh, rf::LastHigh, 0) | op::branch(op::IfBelow, st::Truncate),
        op::call(st::FindLastBlock),
        op::take(rf::LastLow, op::ArgumentLow),
        op::take(rf::LastHigh, op::ArgumentHigh),
        op::sub(rf::T0, rf::LastLow, rf::LengthLow),
        op::sub_borrow(rf::T0, rf::LastHigh, rf::LengthHigh) | op::branch(op::IfBelow, st::Unsupported),
        op::set(rf::LengthLow, rf::LastLow),
        op::set(rf::LengthHigh, rf::LastHigh) | op::jump(st::SaveAndFinish),
      op::state(st::Truncate) |
        op::call(st::Empty),
        op::jump(st::SaveAndFinish),

      op::state(st::TakeCount) |
        op::take(rf::T0, op::ArgumentHigh),
        op::if_ne(rf::T0, 0, st::TooLarge),
        op::take(rf::Count, op::ArgumentLow) | op::Back,
      // Works out the blocks that Count bytes from the position lie in, and maps the first.
      op::state(st::FrameCommand) |
        op::sub(rf::T0, rf::Count, 1) | op::branch(op::IfBelow, st::Reply),
        op::add(rf::LastLow, rf::PositionLow, rf::T0),
        op::add_carry(rf::LastHigh, rf::PositionHigh, 0) | op::call(st::FindLastBlock),
        op::scale(rf::Entry, rf::PositionHigh, rf::PositionLow, op::PerByte),
        op::sub(rf::Blocks, rf::T0, rf::Entry),
        op::set(rf::BlocksLeft, rf::Blocks),
        op::mask(rf::FirstByte, rf::PositionLow, rf::ByteMask),
        op::mask(rf::LastByte, rf::LastLow, rf::ByteMask),
        op::frame(rf::FirstByte, rf::LastByte),
        op::set(rf::T0, rf::Slot) | op::jump(st::MapFile),
      // T0 becomes the number of blocks up to the last byte, which must fit in 32 bits.
      op::state(st::FindLastBlock) |
        op::if_ge(rf::LastHigh, rf::BlockBytes, st::TooLarge),
        op::scale(rf::T0, rf::LastHigh, rf::LastLow, op::PerByte),
        op::add(rf::T0, rf::T0, 1),
        op::if_eq(rf::T0, 0, st::TooLarge),
        op::Back
    });
  endfunction

endpackage
