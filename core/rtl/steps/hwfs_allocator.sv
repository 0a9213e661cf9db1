// The freelist buffer, and taking blocks from it. They come from the last extent of the list's first block, which can
// be dropped without moving the others.
package hwfs_allocator;

  function automatic logic [op::PartBits-1:0] steps();
    steps = op::PartBits'({
      // Pointer becomes a free block. The caller has made sure that there is one.
      op::state(st::AllocateBlock) |
        op::if_eq(rf::Next, rf::Limit, st::TakeExtent),
        op::set(rf::Pointer, rf::Next),
        op::add(rf::Next, rf::Next, 1),
        op::sub(rf::FreeBlocks, rf::FreeBlocks, 1) | op::Back,
      op::state(st::TakeExtent) |
        op::call(st::Settle),
        op::set(rf::DirtyBlocks, rf::Resident) | op::call(st::VisitHead),
        op::sub(rf::Cursor, rf::EndCursor, 2) | op::branch(op::IfBelow, st::Damaged),
        op::load(rf::Next, op::Free, rf::Cursor, op::AtStart),
        op::if_ge(rf::SuperBlocks, rf::Next, st::Damaged),
        op::load(rf::Limit, op::Free, rf::Cursor, op::AtSize),
        op::add(rf::Limit, rf::Limit, rf::Next),
        op::if_ge(rf::Next, rf::Limit, st::Damaged),
        op::jump(st::AllocateBlock),
      // Puts what is left of that extent back in the buffer.
      op::state(st::Settle) |
        op::if_eq(rf::Limit, 0, st::Return),
        op::store(rf::Next, op::Free, rf::Cursor, op::AtStart),
        op::sub(rf::T0, rf::Limit, rf::Next),
        op::store(rf::T0, op::Free, rf::Cursor, op::AtSize),
        op::set(rf::Next, 0),
        op::set(rf::Limit, 0),
        op::if_ne(rf::T0, 0, st::Return),
        op::sub(rf::Extents, rf::Extents, 1) | op::call(st::SetExtents),
        op::if_ne(rf::Extents, 0, st::Return),
        op::load(rf::T0, op::Free, rf::Pointers, 0),
        op::if_eq(rf::T0, 0, st::Return),
        op::call(st::PullNext),
        op::jump(st::Released),

      // Only a list of one block may have an empty one. So the next block's contents take its place, and vacate their
      // own.
      op::state(st::PullNext) |
        op::load(rf::Vacated, op::Free, rf::Pointers, 0),
        op::fetch(rf::Vacated, op::Free, 0) | op::call(st::CountExtents),
        op::if_eq(rf::Extents, 0, st::Damaged),
      op::state(st::SetExtents) |
        op::store(rf::Extents, op::Free, 0, 0),
        op::add(rf::EndCursor, rf::Extents, rf::Extents) | op::Back,
      op::state(st::VisitHead) |
        op::load(rf::T0, op::Super, 0, op::AtFreelist),
        op::if_eq(rf::T0, 0, st::Damaged),
      // The buffer gets block T0.
      op::state(st::ReadFreelist) |
        op::if_eq(rf::T0, rf::FreeBlock, st::Return),
        op::flush(rf::FreeBlock, op::Free),
        op::set(rf::FreeBlock, rf::T0),
        op::fetch(rf::FreeBlock, op::Free, 0),
      op::state(st::CountExtents) |
        op::load(rf::Extents, op::Free, 0, 0),
        op::if_ge(rf::Extents, rf::Pointers, st::Damaged),
        op::add(rf::EndCursor, rf::Extents, rf::Extents),
        op::if_ge(rf::EndCursor, rf::Pointers, st::Damaged),
        op::Back
    });
  endfunction

endpackage
