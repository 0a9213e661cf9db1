#pragma once

#include "core/volume/volume.h"

namespace hwfs::volume {

// The classic profile's volume: no journal, no checksums and no cache. A commit is a flush.
class PlainVolume final : public Volume {
 public:
  PlainVolume(device::Device& device, const format::Label& label, const Options& options);

  BlockRef read_metadata(BlockNumber number) override;
  BlockRef new_metadata(BlockNumber number) override { return blank_block(number); }
  void write_metadata(const BlockRef& block) override;

  std::pair<Extent, bool> overwritable_part(Extent extent) const override { return {extent, true}; }
  void note_freed(Extent extent, BlockClass /*block_class*/) override { make_reusable(extent); }
  void note_unwritten(Extent /*extent*/) override {}
  bool has_room_for(Change /*change*/) const override { return true; }
  bool could_ever_hold(Change /*change*/) const override { return true; }
  bool has_changes() const override { return unflushed_; }
  void audit_copies(const ErrorHandler& /*report*/) override {}

 private:
  void verify_data(Extent /*extent*/, ConstBytes /*bytes*/) override {}
  void record_data(Extent /*extent*/, ConstBytes /*bytes*/) override { unflushed_ = true; }
  void track_allocated(Extent /*extent*/) override {}
  void plan_commit(CommitSteps& steps, bool is_awaited) override;
  void store_size(uint64_t size_bytes) override;
  std::vector<format::DeviceExtent> idle_extents() const override { return {}; }
  uint64_t commit_sequence() const override { return 0; }

  bool unflushed_ = false;
};

}  // namespace hwfs::volume
