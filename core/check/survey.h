// What the checker's passes learn, and share.
#pragma once

#include <unordered_map>

#include "core/check/check.h"
#include "core/format/slot.h"
#include "core/volume/volume.h"

namespace hwfs::check {

// Adds whichever of these blocks the set lacks.
inline void include(volume::RunSet& set, Run run) {
  set.erase(run);
  set.insert(run);
}

// The little that is kept of each slot.
struct SlotSummary {
  bool readable = false;
  bool listed = false;  // Met on the free-slot list or the orphan list.
  format::SlotKind kind = format::SlotKind::free;
  format::Orphan orphan = format::Orphan::no;
  uint32_t type = 0;  // 0 for an attribute file.
  uint32_t link_count = 0;
  uint32_t references = 0;  // Its names, or for an attribute file its owners.
  SlotNumber parent = SlotNumber::none;
  SlotNumber attribute_file = SlotNumber::none;
  SlotNumber next = SlotNumber::none;

  bool in_use() const { return readable && kind != format::SlotKind::free; }
};

// A metadata file's blocks, in order.
struct Contents {
  uint64_t length_bytes = 0;
  std::vector<BlockNumber> blocks;
};

// Throws damage if they are too long, or cannot be read.
ByteVector read_whole(volume::Volume& volume, const Contents& contents, size_t largest_bytes);

struct Survey {
  template <class... Args>
  void add(Fault fault, SlotNumber slot, fmt::format_string<Args...> pattern, Args&&... arguments) {
    report.problems.push_back({fault, fmt::format(pattern, std::forward<Args>(arguments)...), slot});
  }

  // Runs `step`, and makes a problem of its failure. Returns whether it ended well.
  template <class Step>
  bool attempt(Fault fault, SlotNumber slot, Step step) {
    try {
      step();
      return true;
    } catch (const Error& error) {
      add(fault, slot, "{}", error.what());
      return false;
    }
  }

  // Notes that these blocks are in use. Returns false, with a problem, if they cannot be.
  bool claim(Run run, SlotNumber owner);

  // Of the claimed blocks, these many are still to be read.
  void show_progress(uint64_t unread_blocks = 0) const;

  volume::Volume& volume;
  Report& report;
  const Progress& progress;
  const format::Shape& shape = volume.shape();
  format::SuperblockHeader header;
  volume::RunSet claimed;
  ByteVector scratch;  // File data is read into this, to be verified.
  std::vector<SlotSummary> slots;
  std::unordered_map<SlotNumber, Contents> directories;
  std::vector<std::pair<format::ShortName, SlotNumber>> classic_names;
};

// The passes, in the order that they run.
format::Label check_labels(device::Device& device, Report& report);  // headers.cpp
void check_state(Survey& survey);                                    // headers.cpp
bool check_slots(Survey& survey);                                    // slots.cpp; false if there are none to read
void check_free_space(Survey& survey);                               // free_space.cpp
void check_names(Survey& survey);                                    // tree.cpp

// file_walk.cpp. Checks and claims a file's pointer blocks and, unless it shares them, the blocks that they point to.
// Verifies file data, and returns where metadata is.
enum class Ownership { owns_contents, shares_contents };
Contents walk_file(Survey& survey, SlotNumber number, const format::Slot& slot,
                   Ownership ownership = Ownership::owns_contents);

}  // namespace hwfs::check
