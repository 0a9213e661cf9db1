#pragma once

#include "core/volume/checksum_table.h"
#include "core/volume/journal.h"
#include "core/volume/volume.h"

namespace hwfs::volume {

// The posix profile's volume. Changed metadata waits in the cache for its commit; file data goes straight to blocks
// that no commit refers to.
class JournalledVolume final : public Volume {
 public:
  // Replays the journal if need be: on the device if the volume is to be written, and otherwise in memory.
  JournalledVolume(device::Device& device, const format::Label& label, const Options& options);

  BlockRef read_metadata(BlockNumber number) override;
  BlockRef new_metadata(BlockNumber number) override;
  void lend_cache(Borrower borrower, uint64_t size_bytes) override {
    cache_.lend(borrower, size_bytes / shape().block_bytes);
  }
  void write_metadata(const BlockRef& block) override;

  void prepare_to_change() override { checksums_.read_map(); }
  std::pair<Extent, bool> overwritable_part(Extent extent) const override { return fresh_.leading_part(extent); }
  void note_freed(Extent extent, BlockClass block_class) override;
  void note_unwritten(Extent extent) override { fresh_.include(extent); }
  bool has_room_for(Change change) const override;
  bool could_ever_hold(Change change) const override { return journal_blocks_for(change) <= layout().most_images(); }
  bool has_changes() const override { return cache_.dirty_count() > 0; }
  bool is_settled() const override;
  bool is_half_full() const override;
  void prepare_to_verify(Extent extent) override { checksums_.prepare_to_verify(extent); }
  void audit_copies(const ErrorHandler& report) override;

 private:
  void verify_data(Extent extent, ConstBytes bytes) override { checksums_.verify(extent, bytes); }
  void record_data(Extent extent, ConstBytes bytes) override;
  void track_allocated(Extent extent) override;
  void plan_commit(CommitSteps& steps, bool is_awaited) override;
  void retract_commit() override { journal_.retract(layout()); }
  void store_size(uint64_t /*size_bytes*/) override {}  // Every commit record has it.
  std::vector<format::DeviceExtent> idle_extents() const override { return journal_.idle_extents(layout()); }
  uint64_t commit_sequence() const override { return journal_.newest().sequence; }

  // healing.cpp
  void heal(Extent extent, DeviceBlock address, Bytes into, const Error& error, bool is_sure) override;
  void inspect_closely(Extent extent, Findings& findings, Aim aim) override;
  void inspect_journal(Findings& findings, Aim aim) override;
  bool inspect_checksums(uint64_t step, Findings& findings, Aim aim) override;
  // True if the block on the device may be older than its checksum, because it has not been checkpointed.
  bool awaits_checkpoint(DeviceBlock home);

  void plan_settling(CommitSteps& steps);
  void freeze(bool is_small, bool is_one_flush);
  void release(ExtentSet& freed);
  void read_verified(Block& block, DeviceBlock address);
  uint64_t journal_blocks_for(Change change) const;

  Journal journal_;
  BlockCache cache_;
  ChecksumTable checksums_;
  ExtentSet fresh_;  // In use, with contents that no commit refers to.
  NewBlocks new_blocks_;
  // Blocks that an earlier commit refers to, and that were freed by:
  ExtentSet pending_;      // the running transaction,
  ExtentSet committing_;   // the commit under way,
  ExtentSet unconfirmed_;  // the newest commit, which recovery may undo until its second record is flushed.
  // These stay in the cache until their writes have ended, so that they can still be read if one fails.
  std::vector<BlockRef> being_written_;
  bool has_unflushed_checkpoint_ = false;
  bool has_had_small_sync_ = false;
};

}  // namespace hwfs::volume
