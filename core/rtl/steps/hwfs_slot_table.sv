// Moving a slot between its block and the registers, and adding slots. The first are in the superblock buffer. The
// others pass through the spare buffer, from the rest of the superblock or from the slot file.
package hwfs_slot_table;

  function automatic logic [op::PartBits-1:0] steps();
    steps = op::PartBits'({
      op::state(st::LoadSlot) |
        op::if_lt(rf::Slot, op::FirstFileSlot, st::Damaged),
        op::if_ge(rf::Slot, rf::SlotCount, st::Damaged),
        op::scale(rf::SlotIndex, rf::Zero, rf::Slot, op::PerSlot),
        op::add(rf::SlotWord, rf::Slot, rf::Slot),  // A slot has eight words.
        op::add(rf::SlotWord, rf::SlotWord, rf::SlotWord),
        op::add(rf::SlotWord, rf::SlotWord, rf::SlotWord),
        op::set(rf::SlotReach, 1),
        op::if_eq(rf::SlotIndex, 0, st::ReadSlot),
        op::if_ge(rf::SlotIndex, rf::Resident, st::FindSlotBlock),
        op::set(rf::SlotReach, rf::Resident) | op::jump(st::ReadSlot),
      op::state(st::FindSlotBlock) |
        op::mask(rf::SlotWord, rf::SlotWord, rf::Pointers),
        op::take(rf::T0, op::SpareAddress),
        op::add(rf::SlotWord, rf::SlotWord, rf::T0),
        op::if_eq(rf::SlotIndex, rf::SpareIndex, st::ReadSlot),
        op::add(rf::SpareBlock, rf::SlotIndex, 1),
        op::sub(rf::Entry, rf::SlotIndex, rf::SuperBlocks) | op::branch(op::IfBelow, st::FetchAndReadSlot),
        op::call(st::MapSlotFile),
        op::if_ne(rf::InodePosition, rf::Wanted, st::Damaged),
        op::load(rf::SpareBlock, op::Inode, rf::Entry, 0),
        op::if_ge(rf::SuperBlocks, rf::SpareBlock, st::Damaged),
      op::state(st::FetchAndReadSlot) |
        op::fetch(rf::SpareBlock, op::Slots, 0),
        op::set(rf::SpareIndex, rf::SlotIndex),
      op::state(st::ReadSlot) |
        op::load(rf::NameLow, op::Super, rf::SlotWord, op::AtNameLow),
        op::load(rf::NameHigh, op::Super, rf::SlotWord, op::AtNameHigh),
        op::load(rf::LengthLow, op::Super, rf::SlotWord, op::AtLengthLow),
        op::load(rf::LengthHigh, op::Super, rf::SlotWord, op::AtLengthHigh),
        op::load(rf::RootInode, op::Super, rf::SlotWord, op::AtRootInode),
        op::load(rf::RootList, op::Super, rf::SlotWord, op::AtRootList),
        op::load(rf::Kind, op::Super, rf::SlotWord, op::AtKind),
        op::load(rf::NextSlot, op::Super, rf::SlotWord, op::AtNextSlot) | op::Back,
      op::state(st::MapSlotFile) |
        op::load(rf::RootInode, op::Super, op::SlotFileWord, op::AtRootInode),
        op::load(rf::RootList, op::Super, op::SlotFileWord, op::AtRootList),
        op::set(rf::T0, op::SlotFile) | op::jump(st::MapFile),

      op::state(st::SaveSlot) |
        op::if_ge(rf::DirtyBlocks, rf::SlotReach, st::PlaceSlot),
        op::set(rf::DirtyBlocks, rf::SlotReach),
      op::state(st::PlaceSlot) |
        op::if_lt(rf::SlotIndex, rf::Resident, st::WriteSlot),
        op::if_eq(rf::SlotIndex, rf::SpareIndex, st::SaveSlotBlock),
        op::fetch(rf::SpareBlock, op::Slots, 0),  // A write has used the spare buffer since.
        op::set(rf::SpareIndex, rf::SlotIndex),
      op::state(st::SaveSlotBlock) |
        op::wait_to(op::Drain) | op::call(st::WriteSlot),  // What the slot leads to is written first.
        op::flush(rf::InodeBlock, op::Inode),
        op::flush(rf::ListBlock, op::List),
        op::save(rf::SpareBlock, op::Slots, 0) | op::Back,
      op::state(st::WriteSlot) |
        op::store(rf::NameLow, op::Super, rf::SlotWord, op::AtNameLow),
        op::store(rf::NameHigh, op::Super, rf::SlotWord, op::AtNameHigh),
        op::store(rf::LengthLow, op::Super, rf::SlotWord, op::AtLengthLow),
        op::store(rf::LengthHigh, op::Super, rf::SlotWord, op::AtLengthHigh),
        op::store(rf::RootInode, op::Super, rf::SlotWord, op::AtRootInode),
        op::store(rf::RootList, op::Super, rf::SlotWord, op::AtRootList),
        op::store(rf::Kind, op::Super, rf::SlotWord, op::AtKind),
        op::store(rf::NextSlot, op::Super, rf::SlotWord, op::AtNextSlot) | op::Back,

      op::state(st::AddSlot) |
        op::load(rf::LengthLow, op::Super, op::SlotFileWord, op::AtLengthLow),
        op::load(rf::LengthHigh, op::Super, op::SlotFileWord, op::AtLengthHigh),
        op::scale(rf::Entry, rf::LengthHigh, rf::LengthLow, op::PerByte),
        op::add(rf::T0, rf::Entry, rf::SuperBlocks),
        op::scale(rf::T1, rf::Zero, rf::SlotCount, op::PerSlot),
        op::if_lt(rf::T1, rf::T0, st::TakeNewSlot),
        op::set(rf::Blocks, 0),  // So that st::Full finds nothing written.
        op::set(rf::BlocksLeft, 0),
      op::state(st::GrowSlotFile) |
        op::if_eq(rf::FreeBlocks, 0, st::Full),
        op::call(st::MapSlotFile),
        op::call(st::ExtendChain),
        op::set(rf::SpareIndex, 0) | op::call(st::AllocateBlock),
        op::store(rf::Pointer, op::Inode, rf::Entry, 0),
        op::clear(op::Slots),
        op::save(rf::Pointer, op::Slots, 0),
        op::add(rf::LengthLow, rf::LengthLow, rf::BlockBytes),
        op::add_carry(rf::LengthHigh, rf::LengthHigh, 0),
        op::store(rf::LengthLow, op::Super, op::SlotFileWord, op::AtLengthLow),
        op::store(rf::LengthHigh, op::Super, op::SlotFileWord, op::AtLengthHigh),
        op::store(rf::RootInode, op::Super, op::SlotFileWord, op::AtRootInode),
        op::store(rf::RootList, op::Super, op::SlotFileWord, op::AtRootList),
      op::state(st::TakeNewSlot) |
        op::set(rf::Slot, rf::SlotCount),
        op::add(rf::SlotCount, rf::SlotCount, 1) | op::call(st::LoadSlot),
        op::jump(st::FillSlot)
    });
  endfunction

endpackage
