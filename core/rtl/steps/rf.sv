// The register file's 32-bit words. An operand below 64 is that number itself, so these start at 64.
package rf;

  typedef enum logic [6:0] {
    // Set once, after a reset.
    Zero = 64,
    BlockBytes,
    ByteMask,     // BlockBytes - 1
    Pointers,     // In a pointer block. It is also the word that links any block to the next.
    SuperBlocks,  // The superblock's width
    Resident,     // Those of its blocks that the superblock buffer holds
    UnlinkedBit,  // In Kind

    // The superblock's header.
    FreeBlocks,
    SlotCount,  // 0 until the superblock has been read
    FileCount,
    Orphans,
    DirtyBlocks,  // Of the superblock buffer, from its start

    // Where the open file's slot is.
    Slot,         // 0 if no file is open
    SlotIndex,    // Its block's place in the slot table
    SlotWord,     // Its address in the buffers
    SlotReach,    // What DirtyBlocks must be, once it has changed
    SpareIndex,   // The place of the block that the spare buffer holds, or 0
    SpareBlock,
    SoughtSlot,   // An orphan that is being taken off its list
    SoughtNext,

    // What that slot holds.
    NameLow,
    NameHigh,
    LengthLow,
    LengthHigh,
    RootInode,
    RootList,  // The first double-indirect block
    Kind,
    NextSlot,

    // The command.
    Status,
    Count,  // Bytes
    PositionLow,
    PositionHigh,
    LastLow,  // The offset of its last byte
    LastHigh,
    FirstByte,  // Within its first block
    LastByte,   // Within its last block
    Blocks,
    BlocksLeft,

    // The block map.
    MapOwner,  // The slot whose blocks the inode and double-indirect buffers hold
    Wanted,    // The position of an inode block
    Entry,     // A pointer's place in it
    Pointer,
    Link,
    InodeBlock,
    InodePosition,  // -1 if the buffer holds nothing
    ListBlock,      // 0 if the buffer holds nothing
    ListPosition,
    ListBase,   // The position of the first inode block that it lists
    ListEntry,  // Where it lists InodeBlock
    ListMark,   // An earlier block of its chain, which only a loop leads to

    // The freelist. Extent i of the buffer is words 2i + 1 and 2i + 2, and has the cursor 2i.
    FreeBlock,  // 0 if the buffer holds nothing
    Extents,
    EndCursor,
    Cursor,
    Source,
    Next,  // The extent that is being handed out, which the buffer does not show until it is settled
    Limit,
    Start,  // The extent that is being released
    End,
    Before,   // Where the free extent below it ends
    After,    // Where the one above it starts
    Vacated,  // A block that the freelist no longer needs, or 0

    // No call preserves these.
    T0,
    T1
  } register_e;

endpackage
