// The redo journal: two halves, used in turn, each holding the body of one commit. A body has every block that may be
// out of date at its home location, so replaying the newest alone gives that commit.
//
//   Two flushes   body and new blocks | flush | record | flush | the record's other copy, and the checkpoint
//   One flush     body, new blocks and record | flush | the record's other copy
//
// Recovery takes a one-flush record whose other copy is still the previous commit's only if all that it lists has
// arrived. A small commit has no checkpoint: its blocks are carried into the next body, until they stop changing.
//
// On a mirror, recovery takes each of these from whichever member has it, and then gives the commit to all members.
#pragma once

#include <list>
#include <map>

#include "core/format/layout.h"
#include "core/volume/block_cache.h"
#include "core/volume/inspection.h"
#include "core/volume/new_blocks.h"

namespace hwfs::volume {

class Journal {
 public:
  // Finds the newest commit. Throws damage if there is none.
  Journal(Disk& disk, const format::Label& label);

  // Writes the records of a volume that has no commits.
  static void write_empty(Disk& disk, const format::Label& label);

  const format::CommitRecord& newest() const { return newest_; }
  // The volume as that record has it.
  format::Layout newest_layout(const format::Label& label) const { return *format::Layout::of_record(label, newest_); }

  // Recovery. These read the newest commit's body, and throw damage if it is not whole. A flush must come before the
  // second.
  void replay_in_memory(const format::Layout& layout);
  void replay_on_device(const format::Layout& layout);
  // Brings a missing or older copy of the record up to date, and flushes if there was one.
  void repair_record_copies(const format::Layout& layout);

  // The steps of a commit. None of them waits.
  struct Commit {
    const std::list<BlockRef>& changed;
    uint64_t epoch;
    bool is_small;
    const NewBlocks* new_blocks;  // Given for a one-flush commit.
  };
  bool would_be_small(const format::Layout& layout, size_t changed_blocks) const;
  void write_body(const format::Layout& layout, const Commit& commit);
  void write_record(const format::Layout& layout);
  // Once that record has been flushed.
  void confirm(const format::Layout& layout);
  void checkpoint();
  // For a commit that has failed. After a failed flush, a cache may show all of it while the disk has only the record.
  void retract(const format::Layout& layout);

  bool needs_checkpoint() const { return !logged_.empty(); }
  bool has_logged(DeviceBlock home) const { return logged_.contains(home); }
  void note_freed(DeviceBlock home) { logged_.erase(home); }

  // Repairs the copies of the newest commit, between commits. Returns false if its body is not whole.
  bool inspect(const format::Layout& layout, Aim aim);

  // The parts of the journal that no replay can want, once both records have been flushed.
  std::vector<format::DeviceExtent> idle_extents(const format::Layout& layout) const;

 private:
  // A block of the newest body that has not been checkpointed.
  struct Logged {
    BlockRef block;  // Keeps it in the cache, where it may have changed again.
    std::shared_ptr<const ByteVector> body;
    size_t offset_bytes = 0;

    ConstBytes image() const { return ConstBytes(*body).subspan(offset_bytes, block->bytes.size()); }
  };

  bool has_arrived(const format::Layout& layout);
  bool is_listed(const std::vector<ConstBytes>& new_blocks, ConstBytes body) const;
  std::vector<Copies> read_new_blocks(const format::Layout& layout);
  std::vector<Copies> read_body_copies(const format::Layout& layout);
  void settle_blocks(const format::Layout& layout, ConstBytes body);
  void settle_records(const format::Layout& layout);
  ByteVector read_body(const format::Layout& layout);
  std::vector<BlockImage> images_in(const format::Layout& layout, ConstBytes body) const;
  Disk::Ticket start_record(const format::Layout& layout, const format::CommitRecord& record, size_t copy);

  Disk& disk_;
  format::CommitRecord newest_;
  std::optional<size_t> stale_copy_;
  bool was_in_doubt_ = false;                 // And was found whole.
  std::optional<format::CommitRecord> next_;  // While its commit is under way.
  std::map<DeviceBlock, Logged> logged_;
  uint32_t small_commits_ = 0;  // In a row.
};

// Each block at its home location, and at its backup if it has one.
std::vector<BlockImage> home_images(const std::list<BlockRef>& blocks);

}  // namespace hwfs::volume
