// The commands that find, make and remove files.
package hwfs_names;

  function automatic logic [op::PartBits-1:0] steps();
    steps = op::PartBits'({
      op::state(st::Open) |
        op::set(rf::Slot, 1) | op::call(st::ReadSuperBlock),
      op::state(st::MatchFilename) |
        op::add(rf::Slot, rf::Slot, 1),
        op::if_ge(rf::Slot, rf::SlotCount, st::NoMatch),
        op::call(st::LoadSlot),
        op::take(rf::T0, op::ArgumentLow),
        op::if_ne(rf::T0, rf::NameLow, st::MatchFilename),
        op::take(rf::T0, op::ArgumentHigh),
        op::if_ne(rf::T0, rf::NameHigh, st::MatchFilename),
        op::mask(rf::T0, rf::Kind, op::KindMask),
        op::if_eq(rf::T0, 0, st::MatchFilename),
        op::mask(rf::T0, rf::Kind, rf::UnlinkedBit),
        op::if_ne(rf::T0, 0, st::MatchFilename),
        op::take(rf::T0, op::Operation) | op::call(st::Rewind),
        op::if_eq(rf::T0, 7'(hwfs_pkg::OpOpenEmpty), st::Truncate),
        op::jump(st::Finish),
      op::state(st::NoMatch) |
        op::take(rf::T0, op::Operation),
        op::if_eq(rf::T0, 7'(hwfs_pkg::OpOpen), st::NotFound),
        op::jump(st::Create),
      op::state(st::Rewind) |
        op::set(rf::PositionLow, 0),
        op::set(rf::PositionHigh, 0) | op::Back,

      op::state(st::List) |
        op::take(rf::Slot, op::ArgumentLow) | op::call(st::Rewind),
        op::if_lt(rf::Slot, op::FirstFileSlot, st::NotFound),
        op::if_ge(rf::Slot, rf::SlotCount, st::NotFound),
        op::call(st::LoadSlot),
        op::mask(rf::T0, rf::Kind, op::KindMask),
        op::if_eq(rf::T0, 0, st::NotFound),
        op::jump(st::Reply),

      op::state(st::Create) |
        op::load(rf::Slot, op::Super, 0, op::AtFreeSlots) | op::call(st::Rewind),
        op::if_eq(rf::Slot, 0, st::AddSlot),
        op::call(st::LoadSlot),
        op::mask(rf::T0, rf::Kind, op::KindMask),
        op::if_ne(rf::T0, 0, st::Damaged),
        op::store(rf::NextSlot, op::Super, 0, op::AtFreeSlots),
      op::state(st::FillSlot) |
        op::add(rf::FileCount, rf::FileCount, 1),
        op::set(rf::LengthLow, 0),
        op::set(rf::LengthHigh, 0),
        op::set(rf::RootInode, 0),
        op::set(rf::RootList, 0),
        op::set(rf::Kind, op::DataKind),
        op::set(rf::NextSlot, 0),
      op::state(st::Rename) |
        op::call(st::Adopt),
        op::take(rf::NameLow, op::ArgumentLow),
        op::take(rf::NameHigh, op::ArgumentHigh) | op::jump(st::SaveAndFinish),

      op::state(st::Delete) |
        op::call(st::Adopt),
        op::set(rf::NameLow, 0) | op::call(st::Empty),
        op::set(rf::NameHigh, 0),
        op::set(rf::Kind, 0),
        op::load(rf::NextSlot, op::Super, 0, op::AtFreeSlots),
        op::store(rf::Slot, op::Super, 0, op::AtFreeSlots),
        op::sub(rf::FileCount, rf::FileCount, 1) | op::call(st::SaveSlot),
        op::jump(st::Close),

      op::state(st::Unlink) |
        op::mask(rf::T0, rf::Kind, rf::UnlinkedBit),
        op::if_ne(rf::T0, 0, st::Reply),
        op::add(rf::Kind, rf::Kind, rf::UnlinkedBit),
        op::set(rf::NextSlot, rf::Orphans),
        op::set(rf::Orphans, rf::Slot) | op::jump(st::SaveAndFinish),
      // Takes the open file off the orphan list, if it is there.
      op::state(st::Adopt) |
        op::mask(rf::T0, rf::Kind, rf::UnlinkedBit),
        op::if_eq(rf::T0, 0, st::Return),
        op::if_eq(rf::Orphans, rf::Slot, st::AdoptFirst),
        op::set(rf::SoughtSlot, rf::Slot),
        op::set(rf::SoughtNext, rf::NextSlot),
        op::set(rf::BlocksLeft, rf::FileCount),  // Only a list that loops is longer.
        op::set(rf::NextSlot, rf::Orphans),
      op::state(st::FindOrphan) |
        op::sub(rf::BlocksLeft, rf::BlocksLeft, 1) | op::branch(op::IfBelow, st::Damaged),
        op::set(rf::Slot, rf::NextSlot) | op::call(st::LoadSlot),
        op::if_ne(rf::NextSlot, rf::SoughtSlot, st::FindOrphan),
        op::set(rf::NextSlot, rf::SoughtNext) | op::call(st::SaveSlot),
        op::set(rf::Slot, rf::SoughtSlot) | op::call(st::LoadSlot),
        op::jump(st::Adopted),
      op::state(st::AdoptFirst) |
        op::set(rf::Orphans, rf::NextSlot),
      op::state(st::Adopted) |
        op::sub(rf::Kind, rf::Kind, rf::UnlinkedBit),
        op::set(rf::NextSlot, 0) | op::Back
    });
  endfunction

endpackage
