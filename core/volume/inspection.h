// Going over a volume's blocks: to verify and repair every copy, or to copy them to members that are being rebuilt.
#pragma once

#include "core/volume/disk.h"
#include "core/volume/extent_set.h"

namespace hwfs::volume {

enum class Aim { scrub, rebuild };

struct Findings {
  uint64_t checked_bytes = 0;
  uint64_t repaired_blocks = 0;
  uint64_t bad_copies = 0;  // That were left as they are.
  // Blocks with no good copy. One that is free or preallocated by now has no checksum, and is listed too.
  std::vector<Extent> damaged;
  ExtentSet unreadable;           // Those of them of which no copy could even be read.
  std::vector<std::string> lost;  // The volume's own structures that have no good copy.

  void add_damaged(BlockNumber block, const Copies& copies);
};

// Reads that are under way. It may be dropped unfinished.
struct Inspection {
  struct Part {
    Extent extent;
    std::vector<Disk::Ticket> reads;
  };
  Aim aim = Aim::scrub;
  std::vector<Part> parts;

  bool has_ended() const;
};

// Repairs the copies of something whose bytes are known.
void inspect_known(Healer& healer, uint64_t offset_bytes, ConstBytes good, std::string_view what, Aim aim);

}  // namespace hwfs::volume
