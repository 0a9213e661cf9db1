// The superblock buffer. It holds the header and the first slots, and moves as a whole, as the published one does.
package hwfs_superblock;

  function automatic logic [op::PartBits-1:0] steps();
    steps = op::PartBits'({
      op::state(st::ReadSuperBlock) |
        op::if_lt(rf::BlockBytes, 63, st::Unsupported),  // It is 0 if a block would not fit the buffers.
        op::set(rf::T0, 0),
        op::set(rf::T1, 0),
      op::state(st::ReadResident) |
        op::add(rf::T0, rf::T0, 1),
        op::fetch(rf::T0, op::Super, rf::T1),
        op::add(rf::T1, rf::T1, rf::Pointers),
        op::add(rf::T1, rf::T1, 1),
        op::if_ne(rf::T0, rf::Resident, st::ReadResident),
        op::take(rf::T1, op::Magic),
        op::load(rf::T0, op::Super, 0, op::AtMagic),
        op::if_ne(rf::T0, rf::T1, st::Damaged),
        op::load(rf::FreeBlocks, op::Super, 0, op::AtFreeBlocks),
        op::load(rf::SlotCount, op::Super, 0, op::AtSlotCount),
        op::load(rf::FileCount, op::Super, 0, op::AtFileCount),
        op::load(rf::Orphans, op::Super, 0, op::AtOrphans),
        op::if_ge(rf::FileCount, rf::SlotCount, st::Damaged),
        op::if_lt(rf::SlotCount, 2, st::Damaged),
        op::Back,

      op::state(st::WriteSuperBlock) |
        op::store(rf::FreeBlocks, op::Super, 0, op::AtFreeBlocks),
        op::store(rf::SlotCount, op::Super, 0, op::AtSlotCount),
        op::store(rf::FileCount, op::Super, 0, op::AtFileCount),
        op::store(rf::Orphans, op::Super, 0, op::AtOrphans),
        op::set(rf::T0, 0),
        op::set(rf::T1, 0),
      op::state(st::WriteResident) |
        op::add(rf::T0, rf::T0, 1),
        op::save(rf::T0, op::Super, rf::T1),
        op::add(rf::T1, rf::T1, rf::Pointers),
        op::add(rf::T1, rf::T1, 1),
        op::if_ne(rf::T0, rf::DirtyBlocks, st::WriteResident),
        op::set(rf::DirtyBlocks, 0) | op::jump(st::Reply)
    });
  endfunction

endpackage
