// Reads each member's copy of some bytes, and writes good bytes over a bad copy. Its callers know which are good.
//
// A repair goes through the volume's queue, behind earlier writes and before later ones. So it cannot undo a write, as
// long as no write is made between reading the copies and repairing them.
#pragma once

#include <functional>
#include <set>

#include "core/format/layout.h"
#include "device/base/byte_range.h"
#include "device/request_queue.h"

namespace hwfs::volume {

// One member's; or on a device that is no mirror, the only one.
struct Copy {
  uint64_t offset_bytes = 0;
  device::CopyNumber number = device::kAnyCopy;
  ConstBytes bytes;                     // Empty if it could not be read.
  device::RequestQueue::Ticket memory;  // That they lie in.

  static Copy from(const device::RequestQueue::Ticket& read);
  bool equals(ConstBytes other) const { return as_text(bytes) == as_text(other); }
};
using Copies = std::vector<Copy>;

// Since the volume was attached. A block that stays bad counts once, however often it is read.
struct HealingCounts {
  uint64_t checksum_failures = 0;  // Blocks that a read wanted, and that had no good copy.
  uint64_t bad_copies = 0;         // That had a good one beside them.
  uint64_t repaired_blocks = 0;    // Of those.
  uint64_t unreadable_copies = 0;  // Of the bad copies.

  uint64_t all_checksum_failures() const { return checksum_failures + bad_copies - unreadable_copies; }
};

class Healer {
 public:
  using Ticket = device::RequestQueue::Ticket;

  Healer(device::RequestQueue& queue, device::Device& device, uint32_t block_bytes)
      : queue_(queue), device_(device), block_bytes_(block_bytes), is_mirrored_(device.mirroring() != nullptr) {}

  bool is_mirrored() const { return is_mirrored_; }

  // The tickets own their memory.
  Ticket start_read(ByteRange range, device::CopyNumber copy);
  std::vector<Ticket> start_reads(ByteRange range);
  Copies read(ByteRange range);
  // The copies of each block. After a failure it reads the blocks again, one by one.
  std::vector<Copies> read_blocks(format::DeviceExtent extent);

  // Starts to rewrite those that differ. `finish_repairs` must follow.
  void repair(const Copies& copies, ConstBytes good, std::string_view what);
  void finish_repairs();
  // For recovery: rewrites one that differs, and waits. A member that cannot take it is dropped.
  void settle(const Copy& copy, ConstBytes good, std::string_view what);
  // Starts a write to the members that are being rebuilt.
  void pass_on(uint64_t offset_bytes, ConstBytes bytes);

  void note_checksum_failure(BlockNumber block);
  const HealingCounts& counts() const { return counts_; }
  // Logs what has become of the members.
  void pass_news();

  bool may_write = true;
  bool bypasses_cache = false;  // As in a Request.
  bool follows_a_cut = true;    // Members may then differ through no fault of theirs, so `settle` counts nothing.
  std::function<void(std::string_view)> log;

 private:
  struct Repair {
    Ticket write;
    std::string fault;
  };

  // Counts it, and says what is wrong if that is to be logged.
  std::string note_bad_copy(const Copy& copy, size_t size_bytes, std::string_view what);
  void report(const std::string& fault, std::string_view outcome) const;

  device::RequestQueue& queue_;
  device::Device& device_;
  uint32_t block_bytes_;
  bool is_mirrored_;
  HealingCounts counts_;
  std::vector<Repair> repairs_;
  std::set<BlockNumber> failed_blocks_;
  std::set<std::pair<uint64_t, device::CopyNumber>> unrepaired_;
};

}  // namespace hwfs::volume
