// Taking a command, answering it, and giving up after a fault. Every command ends with all its changes on the disk.
package hwfs_commands;

  function automatic logic [op::PartBits-1:0] steps();
    steps = op::PartBits'({
      op::state(st::Reset) |
        op::mask(rf::Zero, rf::Zero, 0),
        op::take(rf::BlockBytes, op::BlockBytes),
        op::sub(rf::ByteMask, rf::BlockBytes, 1),
        op::take(rf::Pointers, op::BlockWords),
        op::sub(rf::Pointers, rf::Pointers, 1),
        op::take(rf::SuperBlocks, op::SuperBlocks),
        op::take(rf::Resident, op::Resident),
        op::take(rf::UnlinkedBit, op::UnlinkedBit) | op::call(st::Forget),
        op::jump(st::Idle),
      op::state(st::Forget) |
        op::set(rf::Slot, 0),
        op::set(rf::SlotCount, 0),
        op::set(rf::DirtyBlocks, 0),
        op::set(rf::SpareIndex, 0),
        op::set(rf::FreeBlock, 0),
        op::set(rf::Vacated, 0),
        op::set(rf::Next, 0),
        op::set(rf::Limit, 0) | op::jump(st::ForgetMap),

      op::state(st::Idle) |
        op::wait_to(op::Accept),
        op::set(rf::Count, 0),
        op::set(rf::Status, 7'(hwfs_pkg::StatusDone)),
        op::take(rf::T0, op::IsForbidden),
        op::if_ne(rf::T0, 0, st::ReadOnly),
        op::if_ne(rf::SlotCount, 0, st::Dispatch),
        op::call(st::ReadSuperBlock),
      op::state(st::Dispatch) |
        op::take(rf::T0, op::Operation),
        op::if_ge(rf::T0, 7'(hwfs_pkg::OpSeek), st::DispatchOnFile),
        op::if_lt(rf::T0, 7'(hwfs_pkg::OpCreate), st::Open),
        op::if_eq(rf::T0, 7'(hwfs_pkg::OpCreate), st::Create),
        op::if_eq(rf::T0, 7'(hwfs_pkg::OpList), st::List),
        op::jump(st::Close),
      op::state(st::DispatchOnFile) |
        op::if_eq(rf::Slot, 0, st::NotOpen),
        op::if_eq(rf::T0, 7'(hwfs_pkg::OpRead), st::Read),
        op::if_eq(rf::T0, 7'(hwfs_pkg::OpWrite), st::Write),
        op::if_eq(rf::T0, 7'(hwfs_pkg::OpSeek), st::Seek),
        op::if_eq(rf::T0, 7'(hwfs_pkg::OpResize), st::Resize),
        op::if_eq(rf::T0, 7'(hwfs_pkg::OpRename), st::Rename),
        op::if_eq(rf::T0, 7'(hwfs_pkg::OpUnlink), st::Unlink),
        op::if_eq(rf::T0, 7'(hwfs_pkg::OpDelete), st::Delete),
        op::jump(st::Unsupported),

      op::state(st::Close) |
        op::set(rf::Slot, 0) | op::jump(st::Finish),
      op::state(st::Seek) |
        op::take(rf::T0, op::ArgumentHigh),
        op::if_ge(rf::T0, rf::BlockBytes, st::TooLarge),
        op::set(rf::PositionHigh, rf::T0),
        op::take(rf::PositionLow, op::ArgumentLow) | op::jump(st::Reply),

      op::state(st::SaveAndFinish) |
        op::call(st::SaveSlot),
      op::state(st::Finish) |
        op::wait_to(op::Drain) | op::call(st::Settle),  // What a slot leads to is written before the slot.
        op::flush(rf::InodeBlock, op::Inode),
        op::flush(rf::ListBlock, op::List),
        op::flush(rf::FreeBlock, op::Free),
        op::if_ne(rf::DirtyBlocks, 0, st::WriteSuperBlock),
      op::state(st::Reply) |
        op::wait_to(op::Drain),
        op::wait_to(op::Reply) | op::jump(st::Idle),
      op::state(st::Return) |
        op::Back,

      op::state(st::NotFound) |
        op::set(rf::Status, 7'(hwfs_pkg::StatusNotFound)) | op::jump(st::Close),
      op::state(st::NotOpen) |
        op::set(rf::Status, 7'(hwfs_pkg::StatusNotOpen)) | op::jump(st::Reply),
      op::state(st::ReadOnly) |
        op::set(rf::Status, 7'(hwfs_pkg::StatusReadOnly)) | op::jump(st::Reply),
      op::state(st::Unsupported) |
        op::set(rf::Status, 7'(hwfs_pkg::StatusUnsupported)) | op::jump(st::Reply),
      op::state(st::TooLarge) |
        op::set(rf::Count, 0),
        op::set(rf::Status, 7'(hwfs_pkg::StatusTooLarge)) | op::jump(st::Reply),
      op::state(st::Damaged) |
        op::set(rf::Status, 7'(hwfs_pkg::StatusDamaged)) | op::jump(st::Abandon),
      op::state(st::Fault) |
        op::take(rf::Status, op::FaultStatus),
      op::state(st::Abandon) |
        op::wait_to(op::Recover),
        op::set(rf::Count, 0) | op::call(st::Forget),
        op::jump(st::Reply)
    });
  endfunction

endpackage
