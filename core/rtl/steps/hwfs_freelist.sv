// Giving blocks back. The list stays in address order, and no two of its extents touch, even across its blocks. The
// search checks that order as it goes, so it ends on a list that loops.
package hwfs_freelist;

  function automatic logic [op::PartBits-1:0] steps();
    steps = op::PartBits'({
      // Frees blocks Start to End, unless Start is 0.
      op::state(st::ReleaseBlock) |
        op::if_eq(rf::Start, 0, st::Return),
        op::if_ge(rf::SuperBlocks, rf::Start, st::Damaged),
        op::take(rf::T0, op::BlockCount),
        op::if_lt(rf::T0, rf::End, st::Damaged),
        op::if_ge(rf::Start, rf::End, st::Damaged),
        op::sub(rf::T0, rf::End, rf::Start),
        op::add(rf::FreeBlocks, rf::FreeBlocks, rf::T0),
        op::set(rf::DirtyBlocks, rf::Resident),
      // A file's blocks mostly rise, so the search goes on from the buffer's block if it can.
      op::state(st::ChooseSearch) |
        op::set(rf::Before, 0),
        op::if_eq(rf::FreeBlock, 0, st::SearchFromHead),
        op::if_eq(rf::Extents, 0, st::SearchFromHead),
        op::load(rf::T0, op::Free, 0, op::AtStart),
        op::if_lt(rf::T0, rf::Start, st::SearchBlock),
      op::state(st::SearchFromHead) |
        op::set(rf::Before, 0) | op::call(st::VisitHead),
      op::state(st::SearchBlock) |
        op::set(rf::Cursor, 0),
      op::state(st::SearchExtent) |
        op::if_eq(rf::Cursor, rf::EndCursor, st::PastBlock),
        op::load(rf::After, op::Free, rf::Cursor, op::AtStart),
        op::if_ge(rf::Before, rf::After, st::Damaged),
        op::if_lt(rf::Start, rf::After, st::BelowExtent),
        op::load(rf::Before, op::Free, rf::Cursor, op::AtSize),
        op::add(rf::Before, rf::Before, rf::After),
        op::if_ge(rf::After, rf::Before, st::Damaged),
        op::if_lt(rf::Start, rf::Before, st::Damaged),
        op::add(rf::Cursor, rf::Cursor, 2) | op::jump(st::SearchExtent),
      // An extent that it touches here may have to join the next block's first, so it is taken along.
      op::state(st::PastBlock) |
        op::set(rf::After, 0),
        op::load(rf::T0, op::Free, rf::Pointers, 0),
        op::if_eq(rf::T0, 0, st::Join),
        op::sub(rf::Cursor, rf::Cursor, 2) | op::branch(op::IfBelow, st::Damaged),
        op::if_ne(rf::Before, rf::Start, st::NextFreeBlock),
        op::load(rf::Start, op::Free, rf::Cursor, op::AtStart),
        op::sub(rf::Before, rf::Start, 1),
        op::sub(rf::Extents, rf::Extents, 1) | op::call(st::SetExtents),
        op::if_ne(rf::Extents, 0, st::NextFreeBlock),
        op::call(st::PullNext),
        op::jump(st::SearchBlock),
      op::state(st::NextFreeBlock) |
        op::call(st::ReadFreelist),
        op::jump(st::SearchBlock),
      op::state(st::BelowExtent) |
        op::if_lt(rf::After, rf::End, st::Damaged),

      op::state(st::Join) |
        op::if_eq(rf::Before, rf::Start, st::JoinBefore),
        op::if_ne(rf::After, rf::End, st::Insert),
        op::load(rf::T0, op::Free, rf::Cursor, op::AtSize),
        op::add(rf::End, rf::End, rf::T0) | op::jump(st::PutExtent),
      op::state(st::JoinBefore) |
        op::sub(rf::Cursor, rf::Cursor, 2),
        op::load(rf::Start, op::Free, rf::Cursor, op::AtStart),
        op::if_ne(rf::After, rf::End, st::PutExtent),
        op::load(rf::T0, op::Free, rf::Cursor, op::AtNextSize),
        op::add(rf::End, rf::End, rf::T0),
        op::add(rf::T1, rf::Cursor, 2),
        op::add(rf::Source, rf::Cursor, 4) | op::call(st::MoveDown),
        op::sub(rf::Extents, rf::Extents, 1) | op::call(st::SetExtents),
        op::jump(st::PutExtent),
      op::state(st::Insert) |
        op::add(rf::T0, rf::EndCursor, 1),
        op::if_eq(rf::T0, rf::Pointers, st::Split),
        op::set(rf::Source, rf::EndCursor),
        op::add(rf::Extents, rf::Extents, 1) | op::call(st::SetExtents),
      op::state(st::MoveUp) |
        op::if_eq(rf::Source, rf::Cursor, st::PutExtent),
        op::load(rf::T0, op::Free, rf::Source, 0),
        op::store(rf::T0, op::Free, rf::Source, 2),
        op::sub(rf::Source, rf::Source, 1) | op::jump(st::MoveUp),
      op::state(st::PutExtent) |
        op::store(rf::Start, op::Free, rf::Cursor, op::AtStart),
        op::sub(rf::T0, rf::End, rf::Start),
        op::store(rf::T0, op::Free, rf::Cursor, op::AtSize),
      op::state(st::Released) |
        op::set(rf::Start, rf::Vacated),
        op::add(rf::End, rf::Vacated, 1),
        op::set(rf::Vacated, 0) | op::jump(st::ReleaseBlock),

      // The upper half of a full block moves to the last of the blocks that are being freed, so this needs no free
      // space.
      op::state(st::Split) |
        op::sub(rf::End, rf::End, 1),
        op::sub(rf::FreeBlocks, rf::FreeBlocks, 1),
        op::load(rf::After, op::Free, rf::Pointers, 0),
        op::take(rf::Extents, op::HalfOfExtents),
        op::store(rf::Extents, op::Free, 0, 0),
        op::store(rf::End, op::Free, rf::Pointers, 0),
        op::flush(rf::FreeBlock, op::Free),
        op::set(rf::FreeBlock, rf::End),
        op::store(rf::After, op::Free, rf::Pointers, 0),
        op::set(rf::T1, 0),
        op::add(rf::Source, rf::Extents, rf::Extents) | op::call(st::MoveDown),
        op::sub(rf::Extents, rf::Extents, 1) | op::call(st::SetExtents),
        op::if_eq(rf::Start, rf::End, st::Released),
        op::jump(st::SearchFromHead),
      // Moves the extents from cursor Source on, to cursor T1.
      op::state(st::MoveDown) |
        op::if_eq(rf::Source, rf::EndCursor, st::Return),
        op::load(rf::T0, op::Free, rf::Source, 1),
        op::store(rf::T0, op::Free, rf::T1, 1),
        op::add(rf::Source, rf::Source, 1),
        op::add(rf::T1, rf::T1, 1) | op::jump(st::MoveDown)
    });
  endfunction

endpackage
