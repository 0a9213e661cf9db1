// What the checker's passes learn, and share.
#pragma once

#include <unordered_map>

#include "core/check/check.h"
#include "core/format/slot.h"
#include "core/volume/block_sets.h"
#include "core/volume/volume.h"

namespace hwfs::check {

using volume::ExtentSet;

// A summary of a slot, small enough to keep for every file.
struct SlotSummary {
  bool readable = false;
  bool listed = false;  // Met on the free-slot list or the orphan list.
  format::SlotKind kind = format::SlotKind::free;
  format::Orphan orphan = format::Orphan::no;
  bool is_protected = false;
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

// The metadata of the live tree, or of a snapshot's. Throws if a block cannot be read.
using MetadataSource = std::function<volume::BlockRef(BlockNumber)>;

// Throws damage if they are too long, or cannot be read.
ByteVector read_whole(const MetadataSource& read, const Contents& contents, size_t largest_bytes);

// The words for losses that both a check and a repair find.
constexpr const char* kLostFile = "the whole file";
constexpr const char* kLostNames = "some of its names; those files that are left go to lost+found";
constexpr const char* kLostAttributes = "its extended attributes";
std::string lost_slots_text(const format::Shape& shape, uint64_t first_block, uint64_t end_block);

struct Checker {
  template <class... Args>
  void add(Fault fault, SlotNumber slot, fmt::format_string<Args...> pattern, Args&&... arguments) {
    report.problems.push_back({fault, fmt::format(pattern, std::forward<Args>(arguments)...), slot});
  }

  // Records the data that the latest problem has lost.
  void lose(std::string what, std::string_view name = {}) {
    Problem& loss = report.losses.emplace_back(report.problems.back());
    loss.detail = std::move(what);
    loss.name = name;
    report.problems.back().is_loss = true;
  }

  // Runs `step`, and reports its failure as a problem. Returns true if it succeeded.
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
  bool claim(Extent extent, SlotNumber owner);

  // Reads file data, and adds what fails to the report's `bad_data`.
  void verify(Extent extent);

  // `unread_blocks` of the claimed blocks are still to be read.
  void show_progress(uint64_t unread_blocks = 0) const;

  volume::Volume& volume;
  Report& report;
  const CheckOptions& options;
  MetadataSource read = std::bind_front(&volume::Volume::read_metadata, &volume);
  const format::Shape& shape = volume.shape();
  format::SuperblockHeader header;
  volume::ExtentSet claimed;
  volume::ExtentSet preallocated;  // Of those.
  ByteVector scratch;              // File data is read into this, to be verified.
  std::vector<SlotSummary> slots;
  std::unordered_map<SlotNumber, Contents> directories;
  std::vector<std::pair<format::ShortName, SlotNumber>> classic_names;
};

// The passes, in the order that they run.
format::Label check_labels(device::Device& device, Report& report);  // headers.cpp
void check_state(Checker& checker);                                  // headers.cpp
bool check_slots(Checker& checker);                                  // slots.cpp; false if there are none to read
void check_free_space(Checker& checker);                             // free_space.cpp
void check_names(Checker& checker);                                  // tree.cpp

// file_check.cpp. Checks and claims a file's pointer blocks and, unless it shares them, the blocks that they point to.
// Verifies file data, and returns where metadata is.
enum class Ownership { owns_contents, shares_contents };
Contents walk_file(Checker& checker, SlotNumber number, const format::Slot& slot,
                   Ownership ownership = Ownership::owns_contents);

}  // namespace hwfs::check
