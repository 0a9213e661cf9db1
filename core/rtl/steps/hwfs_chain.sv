// Lengthening a file's inode chain and its double-indirect list, and freeing them with all that they point to.
package hwfs_chain;

  function automatic logic [op::PartBits-1:0] steps();
    steps = op::PartBits'({
      // Adds inode blocks up to position Wanted. A chain must not end in an empty block, so it first makes sure of room
      // for them, for at most two list blocks in each 2^n and two more, and for one block of data.
      op::state(st::ExtendChain) |
        op::sub(rf::T0, rf::Wanted, rf::InodePosition) | op::branch(op::IfEqual, st::Return),
        op::scale(rf::T1, rf::Zero, rf::T0, op::PerWord),
        op::add(rf::T0, rf::T0, rf::T1),
        op::add(rf::T0, rf::T0, rf::T1),
        op::add(rf::T0, rf::T0, 3),
        op::if_lt(rf::FreeBlocks, rf::T0, st::Full),
      op::state(st::AddInode) |
        op::call(st::AllocateBlock),
        op::set(rf::Link, rf::Pointer),
        op::if_eq(rf::RootInode, 0, st::AddRoot),
        op::store(rf::Link, op::Inode, rf::Pointers, 0),
        op::if_eq(rf::RootList, 0, st::AddList),
        op::add(rf::ListEntry, rf::ListEntry, 1),
        op::if_eq(rf::ListEntry, rf::Pointers, st::ExtendList),
        op::store(rf::Link, op::List, rf::ListEntry, 0) | op::jump(st::WriteInode),
      op::state(st::AddRoot) |
        op::set(rf::RootInode, rf::Link) | op::jump(st::BlankInode),
      op::state(st::AddList) |
        op::clear(op::List) | op::call(st::AllocateBlock),
        op::set(rf::RootList, rf::Pointer),
        op::set(rf::ListBlock, rf::Pointer) | op::call(st::StartList),
        op::set(rf::ListEntry, 1),
        op::store(rf::InodeBlock, op::List, 0, 0),
        op::store(rf::Link, op::List, 1, 0) | op::jump(st::WriteInode),
      op::state(st::ExtendList) |
        op::set(rf::ListEntry, 0) | op::call(st::AllocateBlock),
        op::store(rf::Pointer, op::List, rf::Pointers, 0),
        op::flush(rf::ListBlock, op::List),
        op::set(rf::ListBlock, rf::Pointer),
        op::add(rf::ListBase, rf::ListBase, rf::Pointers),
        op::add(rf::ListPosition, rf::ListPosition, 1),
        op::clear(op::List),
        op::store(rf::Link, op::List, 0, 0),
      op::state(st::WriteInode) |
        op::flush(rf::InodeBlock, op::Inode),
      op::state(st::BlankInode) |
        op::set(rf::InodeBlock, rf::Link),
        op::add(rf::InodePosition, rf::InodePosition, 1),
        op::clear(op::Inode),
        op::if_ne(rf::InodePosition, rf::Wanted, st::AddInode),
        op::Back,

      // A chain that loops frees a block twice, which the freelist refuses.
      op::state(st::Empty) |
        op::set(rf::LengthLow, 0) | op::call(st::ForgetMap),
        op::set(rf::LengthHigh, 0),
        op::set(rf::Start, 0),
        op::set(rf::End, 0),
        op::set(rf::Pointer, rf::RootInode),
      op::state(st::EmptyInode) |
        op::set(rf::RootInode, rf::Pointer),
        op::if_eq(rf::Pointer, 0, st::EmptyList),
        op::fetch(rf::Pointer, op::Inode, 0),
        op::set(rf::Entry, 0) | op::call(st::Discard),
      op::state(st::EmptyEntry) |
        op::load(rf::Pointer, op::Inode, rf::Entry, 0),
        op::if_eq(rf::Entry, rf::Pointers, st::EmptyInode),
        op::add(rf::Entry, rf::Entry, 1),
        op::if_eq(rf::Pointer, 0, st::EmptyEntry),
        op::call(st::Discard),
        op::jump(st::EmptyEntry),
      op::state(st::EmptyList) |
        op::set(rf::Pointer, rf::RootList),
        op::if_eq(rf::Pointer, 0, st::ReleaseBlock),
        op::fetch(rf::Pointer, op::List, 0),
        op::load(rf::RootList, op::List, rf::Pointers, 0) | op::call(st::Discard),
        op::jump(st::EmptyList),
      // Gathers adjacent blocks into one extent.
      op::state(st::Discard) |
        op::if_ne(rf::Pointer, rf::End, st::DiscardApart),
        op::add(rf::End, rf::End, 1) | op::Back,
      op::state(st::DiscardApart) |
        op::call(st::ReleaseBlock),
        op::set(rf::Start, rf::Pointer),
        op::add(rf::End, rf::Pointer, 1) | op::Back
    });
  endfunction

endpackage
