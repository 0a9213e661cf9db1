// Recognising a posix volume's structures by their own bytes, for when no label says where they lie.
#pragma once

#include <optional>

#include "core/format/records.h"
#include "core/format/slot.h"
#include "device/device.h"

namespace hwfs::volume {

// Past the longest journal and, with blocks of up to 4 KiB, past the checksum table's second piece.
constexpr uint64_t kUsualTraceBytes = 144 * kMiB;

// They may also be an earlier volume's, images in a journal, or part of a file that holds a volume.
struct Traces {
  template <class Structure>
  struct Found {
    uint64_t offset_bytes;
    Structure found;
  };
  struct TableBlock {
    uint32_t block_bytes;
    format::TableHeader header;
  };

  bool empty() const { return labels.empty() && table_blocks.empty() && slots.empty(); }

  std::vector<Found<format::Label>> labels;
  std::vector<Found<TableBlock>> table_blocks;  // Map blocks too.
  std::vector<Found<format::Slot>> slots;       // The first few thousand that hold files.
  uint64_t leading_zero_bytes = 0;
};

enum class Search { for_first, for_all };

// Passes over what cannot be read.
Traces find_traces(device::Device& device, uint64_t most_bytes, Search search);

// For a device with neither label: says what it holds instead. That is damage if it is the remains of a volume.
[[noreturn]] void fail_without_label(device::Device& device);

// Every field is as a writer leaves it in a file's slot, which no other bytes are by chance.
bool looks_like_file(const format::Slot& slot);
// Each slot is a file's or a free one.
bool looks_like_slots(ConstBytes block);

}  // namespace hwfs::volume
