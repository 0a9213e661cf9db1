// The sequencer's states, by the package that has their steps.
package st;

  typedef enum logic [6:0] {
    None,
    // hwfs_commands
    Reset, Forget, Idle, Dispatch, DispatchOnFile, Close, Seek, SaveAndFinish, Finish, Reply, Return, NotFound,
    NotOpen, ReadOnly, Unsupported, TooLarge, Damaged, Fault, Abandon,
    // hwfs_superblock
    ReadSuperBlock, ReadResident, WriteSuperBlock, WriteResident,
    // hwfs_names
    Open, MatchFilename, NoMatch, Rewind, List, Create, FillSlot, Rename, Delete, Unlink, Adopt, FindOrphan,
    AdoptFirst, Adopted,
    // hwfs_slot_table
    LoadSlot, FindSlotBlock, FetchAndReadSlot, ReadSlot, MapSlotFile, SaveSlot, PlaceSlot, SaveSlotBlock, WriteSlot,
    AddSlot, GrowSlotFile, TakeNewSlot,
    // hwfs_file_data
    Read, ReadNothing, StartReading, ReadData, ReadPastChain, EndReading, Write, ReachInode, WriteData, WriteNext,
    Overwrite, OverwriteToEnd, OverwriteWhole, OverwritePart, Full, CountWritten, EndWriting, Lengthen, Resize,
    Truncate, TakeCount, FrameCommand, FindLastBlock,
    // hwfs_block_map
    MapFile, ForgetMap, Divide, DivideExactly, FindInode, RestartList, FindList, FindEarlier, FindListed, FirstInode,
    ReadInode, NextInode, NextEntry, CheckLink, FirstList, StartList, NextList, ReadDoubleIndirect,
    // hwfs_chain
    ExtendChain, AddInode, AddRoot, AddList, ExtendList, WriteInode, BlankInode, Empty, EmptyInode, EmptyEntry,
    EmptyList, Discard, DiscardApart,
    // hwfs_allocator
    AllocateBlock, TakeExtent, Settle, PullNext, SetExtents, VisitHead, ReadFreelist, CountExtents,
    // hwfs_freelist
    ReleaseBlock, ChooseSearch, SearchFromHead, SearchBlock, SearchExtent, PastBlock, NextFreeBlock, BelowExtent,
    Join, JoinBefore, Insert, MoveUp, PutExtent, Released, Split, MoveDown
  } state_e;

endpackage
