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
  void write_metadata(const BlockRef& block) override;

  std::pair<Run, bool> overwritable_part(Run run) const override { return fresh_.leading_part(run); }
  void note_unwritten(Run run) override;
  bool has_room_for(Change change) const override;
  bool could_ever_hold(Change change) const override { return journal_blocks_for(change) <= layout().most_images(); }
  bool has_changes() const override { return cache_.dirty_count() > 0; }
  void audit_copies(const ErrorHandler& report) override;

 private:
  void verify_data(Run run, ConstBytes bytes) override { checksums_.verify(run, bytes); }
  void record_data(Run run, ConstBytes bytes) override { checksums_.record(run, bytes); }
  void track_allocated(Run run) override;
  void track_freed(Run run, BlockClass block_class) override;
  void write_commit() override;
  void store_size(uint64_t /*size_bytes*/) override {}  // Every commit record has it.
  std::vector<format::Stretch> idle_stretches() const override { return journal_.idle_stretches(layout()); }
  uint64_t commit_sequence() const override { return journal_.newest().sequence; }

  void read_verified(Block& block, DeviceBlock address);
  uint64_t journal_blocks_for(Change change) const;

  Journal journal_;
  BlockCache cache_;
  ChecksumTable checksums_;
  RunSet fresh_;    // In use, with contents that no commit refers to.
  RunSet pending_;  // Freed, and still part of the last commit.
};

}  // namespace hwfs::volume
