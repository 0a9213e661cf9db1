// The inode buffer and the double-indirect buffer. Reading on follows the inode chain, and any other move goes through
// the double-indirect list. Past the first inode block, the list's buffer always holds the block that lists the inode
// buffer's, so each link is checked against it, and a chain that loops is found at once.
package hwfs_block_map;

  function automatic logic [op::PartBits-1:0] steps();
    steps = op::PartBits'({
      // Finds block Entry of slot T0, whose roots are in the registers. It leaves the pointer's place in Wanted and
      // Entry, and that inode block in the buffer. If the chain is too short for that, the buffer gets its last block.
      op::state(st::MapFile) |
        op::set(rf::Wanted, 0),
        op::if_eq(rf::MapOwner, rf::T0, st::Divide),
        op::call(st::ForgetMap),
        op::set(rf::MapOwner, rf::T0) | op::jump(st::Divide),
      op::state(st::ForgetMap) |
        op::set(rf::MapOwner, 0),
        op::set(rf::ListBlock, 0),
        op::sub(rf::InodePosition, rf::Zero, 1) | op::Back,
      // Pointers is one less than a power of two, so each round can divide by that power, and carry its error over.
      op::state(st::Divide) |
        op::if_lt(rf::Entry, rf::Pointers, st::FindInode),
        op::if_eq(rf::Entry, rf::Pointers, st::DivideExactly),
        op::scale(rf::T0, rf::Zero, rf::Entry, op::PerWord),
        op::add(rf::Wanted, rf::Wanted, rf::T0),
        op::mask(rf::Entry, rf::Entry, rf::Pointers),
        op::add(rf::Entry, rf::Entry, rf::T0) | op::jump(st::Divide),
      op::state(st::DivideExactly) |
        op::add(rf::Wanted, rf::Wanted, 1),
        op::set(rf::Entry, 0),
      op::state(st::FindInode) |
        op::if_eq(rf::InodePosition, rf::Wanted, st::Return),
        op::if_eq(rf::RootInode, 0, st::Return),
        op::if_eq(rf::Wanted, 0, st::FirstInode),
        op::add(rf::T0, rf::InodePosition, 1),
        op::if_eq(rf::T0, rf::Wanted, st::NextInode),
        op::if_eq(rf::RootList, 0, st::FirstInode),
        op::if_eq(rf::ListBlock, 0, st::RestartList),
        op::if_ge(rf::Wanted, rf::ListBase, st::FindList),
      op::state(st::RestartList) |
        op::call(st::FirstList),
      op::state(st::FindList) |
        op::sub(rf::ListEntry, rf::Wanted, rf::ListBase),
        op::if_lt(rf::ListEntry, rf::Pointers, st::FindListed),
        op::load(rf::T1, op::List, rf::Pointers, 0),
        op::set(rf::ListEntry, rf::Pointers),
        op::if_eq(rf::T1, 0, st::FindEarlier),
        op::call(st::NextList),
        op::jump(st::FindList),
      op::state(st::FindEarlier) |
        op::sub(rf::ListEntry, rf::ListEntry, 1) | op::branch(op::IfBelow, st::Damaged),
      op::state(st::FindListed) |
        op::load(rf::Link, op::List, rf::ListEntry, 0),
        op::if_eq(rf::Link, 0, st::FindEarlier),
        op::add(rf::InodePosition, rf::ListBase, rf::ListEntry) | op::jump(st::ReadInode),
      op::state(st::FirstInode) |
        op::set(rf::Link, rf::RootInode),
        op::set(rf::ListEntry, 0),
        op::set(rf::InodePosition, 0),
      op::state(st::ReadInode) |
        op::flush(rf::InodeBlock, op::Inode),
        op::fetch(rf::Link, op::Inode, 0),
        op::set(rf::InodeBlock, rf::Link) | op::Back,

      // Moves on by one inode block. If there is none, Link is 0.
      op::state(st::NextInode) |
        op::load(rf::Link, op::Inode, rf::Pointers, 0),
        op::if_eq(rf::Link, 0, st::Return),
        op::if_ne(rf::InodePosition, 0, st::NextEntry),
        op::call(st::FirstList),
      op::state(st::NextEntry) |
        op::add(rf::ListEntry, rf::ListEntry, 1),
        op::if_ne(rf::ListEntry, rf::Pointers, st::CheckLink),
        op::set(rf::ListEntry, 0) | op::call(st::NextList),
      op::state(st::CheckLink) |
        op::load(rf::T0, op::List, rf::ListEntry, 0),
        op::if_ne(rf::T0, rf::Link, st::Damaged),
        op::add(rf::InodePosition, rf::InodePosition, 1) | op::jump(st::ReadInode),

      op::state(st::FirstList) |
        op::if_eq(rf::RootList, 0, st::Damaged),
        op::if_eq(rf::ListBlock, rf::RootList, st::Return),
        op::set(rf::T1, rf::RootList) | op::call(st::ReadDoubleIndirect),
      op::state(st::StartList) |
        op::set(rf::ListBase, 0),
        op::set(rf::ListPosition, 0),
        op::set(rf::ListMark, rf::ListBlock) | op::Back,
      // Brent's method finds a loop: the mark moves on at each position that is a power of two.
      op::state(st::NextList) |
        op::load(rf::T1, op::List, rf::Pointers, 0),
        op::if_eq(rf::T1, rf::ListMark, st::Damaged),
        op::if_eq(rf::T1, rf::RootList, st::Damaged),
        op::add(rf::ListBase, rf::ListBase, rf::Pointers) | op::call(st::ReadDoubleIndirect),
        op::add(rf::T0, rf::ListPosition, 1),
        op::mask(rf::T1, rf::T0, rf::ListPosition),
        op::set(rf::ListPosition, rf::T0),
        op::if_ne(rf::T1, 0, st::Return),
        op::set(rf::ListMark, rf::ListBlock) | op::Back,
      op::state(st::ReadDoubleIndirect) |
        op::flush(rf::ListBlock, op::List),
        op::fetch(rf::T1, op::List, 0),
        op::set(rf::ListBlock, rf::T1) | op::Back
    });
  endfunction

endpackage
