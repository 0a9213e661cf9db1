// The codes on the core's ports. docs/rtl.md describes them.
package hwfs_pkg;

  typedef enum logic [3:0] {
    // These choose the open file.
    OpOpen,          // name
    OpOpenOrCreate,  // name
    OpOpenEmpty,     // name: creates the file, or empties it
    OpCreate,        // name, which the client knows to be unused
    OpList,          // slot
    OpClose,
    // These work on it.
    OpSeek,    // offset
    OpRead,    // length
    OpWrite,   // length
    OpResize,  // length: 0, or no less than the file's
    OpRename,  // name, which the client knows to be unused
    OpUnlink,  // Hides the name, and keeps the file until it is deleted.
    OpDelete
  } operation_e;

  typedef enum logic [3:0] {
    StatusDone,
    StatusNotFound,
    StatusNotOpen,
    StatusNoSpace,
    StatusTooLarge,
    StatusUnsupported,
    StatusReadOnly,
    StatusDamaged,
    StatusDeviceError
  } status_e;

  // The published machine's states, numbered as the C++ engine numbers them.
  typedef enum logic [4:0] {
    Idle,
    ReadSuperBlock,
    MatchFilename,
    FindInode,
    ReadInode,
    SetAddress,
    SetBlockid,
    ReadData,
    WriteData,
    WriteInode,
    ReadDoubleIndirect,
    WriteDoubleIndirect,
    ReadFreelist,
    AllocateBlock,
    ReleaseBlock,
    WriteFreelist,
    WriteSuperBlock
  } state_e;

endpackage
