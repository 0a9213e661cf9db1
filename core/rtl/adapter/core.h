// The command port of the clocked core. hwfs_pkg.sv has the same codes.
#pragma once

#include "core/format/slot.h"

namespace hwfs::rtl {

enum class Operation : uint8_t {
  open,
  open_or_create,
  open_empty,
  create,
  list,
  close,
  seek,
  read,
  write,
  resize,
  rename,
  unlink,
  remove,
};

enum class Status : uint8_t {
  done,
  not_found,
  not_open,
  no_space,
  too_large,
  unsupported,
  read_only,
  damaged,
  device_error,
};

struct Command {
  Operation operation = Operation::close;
  uint64_t argument = 0;
  // The streams. The position of a write decides which lanes its bytes take.
  Bytes into;
  ConstBytes from;
  uint64_t position_bytes = 0;
};

struct Reply {
  Status status = Status::done;
  uint32_t count_bytes = 0;
  int device_error = 0;  // The errno value behind Status::device_error.
  SlotNumber slot = SlotNumber::none;
  format::ShortName name{};
  uint64_t length_bytes = 0;
  BlockNumber root_inode = BlockNumber::none;
  bool is_unlinked = false;
  uint32_t free_blocks = 0;
  uint32_t slot_count = 0;
  uint32_t file_count = 0;
  SlotNumber first_orphan = SlotNumber::none;
};

class Core {
 public:
  virtual ~Core() = default;

  // Clocks the core until it has replied. No request is outstanding then.
  virtual Reply run(const Command& command) = 0;
};

inline uint64_t argument_for(const format::ShortName& name) { return std::bit_cast<uint64_t>(name); }

}  // namespace hwfs::rtl
