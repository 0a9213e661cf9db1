#include "core/volume/journalled_volume.h"

#include "core/format/list_blocks.h"

namespace hwfs::volume {

using Status = BlockCache::Status;

namespace {

// The engine has a sound way around a double-indirect block, and around the slot file's pointers.
bool is_worth_passing(ConstBytes bad_block) {
  const auto header = load<format::PointerHeader>(bad_block);
  return !is_zero(bad_block) && header.magic != format::kDoubleIndirectMagic &&
         (header.magic != format::kInodeMagic || header.owner != format::kSlotFile);
}

}  // namespace

JournalledVolume::JournalledVolume(device::Device& device, const format::Label& label, const Options& options)
    : Volume(device, label, options),
      journal_(disk(), label),
      cache_(options.cache_bytes / label.block_bytes),
      checksums_(disk(), cache_, layout(), label.uuid, [this](const Error& error) { note_bad_copy(error); }) {
  set_layout(journal_.newest_layout(label));
  if (commit_sequence() < state().closed_sequence) fail_damaged("both copies of the commit record are out of date");
  bool needs_replay = commit_sequence() != state().closed_sequence;
  begin_writing(journal_.newest().epoch, [&] {
    complete_labels();
    if (needs_replay) journal_.replay_on_device(layout());
    needs_replay = false;
    journal_.repair_record_copies(layout());
  });
  if (needs_replay) journal_.replay_in_memory(layout());
}

BlockRef JournalledVolume::read_metadata(BlockNumber number) {
  if (BlockRef cached = cache_.find(layout().homes_of(number).home)) return cached;
  BlockRef block = blank_block(number);
  try {
    read_verified(*block, block->homes.home);
  } catch (const Error& error) {
    if (block->homes.backup != DeviceBlock::none) {
      read_verified(*block, block->homes.backup);
      note_bad_copy(error);
    } else if (passes_bad_metadata() && error.kind() == ErrorKind::damage && is_worth_passing(block->bytes)) {
      log(fmt::format("{}; using it as it lies", error.what()));
    } else {
      throw;
    }
  }
  cache_.insert(block);
  return block;
}

void JournalledVolume::read_verified(Block& block, DeviceBlock address) {
  try {
    disk().read_block(address, block.bytes, device::kOneCopy);
    checksums_.verify({block.number, 1}, block.bytes);
  } catch (const Error& error) {
    heal({block.number, 1}, address, block.bytes, error, true);
  }
}

BlockRef JournalledVolume::new_metadata(BlockNumber number) {
  BlockRef block = blank_block(number);
  cache_.insert(block);
  return block;
}

void JournalledVolume::write_metadata(const BlockRef& block) {
  // Only a damaged volume, where two files claim one block, can free a block that the engine still holds.
  if (cache_.find(block->homes.home) != block) fail_damaged("block {} has two owners", block->number);
  if (cache_.is_dirty(*block)) return;
  cache_.mark_dirty(*block, fresh_.leading_part({block->number, 1}).second ? Status::fresh : Status::journalled);
  checksums_.prepare_to_record(block->number);
}

void JournalledVolume::record_data(Extent extent, ConstBytes bytes) {
  checksums_.record(extent, bytes);
  new_blocks_.note_written(extent, bytes);
}

void JournalledVolume::track_allocated(Extent extent) {
  // On a full volume the freelist may grow into a block that was just freed. That is safe, since the write is
  // journalled.
  for (ExtentSet* freed : {&pending_, &committing_, &unconfirmed_}) {
    if (freed->leading_part(extent).second) return freed->erase(extent);
  }
  note_unwritten(extent);
}

void JournalledVolume::note_freed(Extent extent, BlockClass block_class) {
  for (uint32_t i = 0; block_class == BlockClass::metadata && i < extent.count; ++i) {
    const DeviceBlock home = layout().homes_of(extent.start + i).home;
    cache_.erase(home);
    journal_.note_freed(home);
  }
  new_blocks_.note_freed(extent);
  while (extent.count > 0) {
    const auto [part, is_fresh] = fresh_.leading_part(extent);
    if (is_fresh) {
      fresh_.erase(part);
      make_reusable(part);
    } else {
      pending_.insert(part);
    }
    extent = extent.after(part.count);
  }
}

// At worst each block has its checksum in a table block of its own, and that has its bit in a map block of its own.
uint64_t JournalledVolume::journal_blocks_for(Change change) const {
  const uint64_t table_blocks = layout().table_block_count();
  const uint64_t map_blocks = divide_up(table_blocks, format::map_bits_per_block(shape().block_bytes));
  const uint64_t checksums = change.metadata_blocks + change.new_blocks;
  return change.metadata_blocks + std::min(checksums, table_blocks) + std::min(checksums, map_blocks);
}

bool JournalledVolume::has_room_for(Change change) const {
  return cache_.dirty_count() <= cache_.capacity_blocks() / 2 &&
         cache_.blocks(Status::journalled).size() + journal_blocks_for(change) <= layout().most_images();
}

bool JournalledVolume::is_half_full() const {
  constexpr uint64_t kLongestQuickCommitBytes = 8 * kMiB;  // The engine does nothing else while it copies them.
  return cache_.dirty_count() >
             std::min(cache_.capacity_blocks() / 4, kLongestQuickCommitBytes / shape().block_bytes) ||
         cache_.blocks(Status::journalled).size() > layout().most_images() / 2;
}

bool JournalledVolume::is_settled() const {
  return !has_changes() && !journal_.needs_checkpoint() && unconfirmed_.empty() &&
         !(has_unflushed_checkpoint_ && label().has_one_flush_commits());
}

void JournalledVolume::plan_commit(CommitSteps& steps, bool is_awaited) {
  if (!has_changes()) return plan_settling(steps);
  for (const Status status : {Status::fresh, Status::journalled}) {
    for (const BlockRef& block : cache_.blocks(status)) {
      if (block->number != BlockNumber::none) checksums_.record({block->number, 1}, block->bytes);
      if (status == Status::fresh) new_blocks_.note_written({block->number, 1}, block->bytes);
    }
  }
  checksums_.seal_dirty_blocks(commit_sequence() + 1);
  const bool could_be_small = is_awaited && new_blocks_.are_few() &&
                              journal_.would_be_small(layout(), cache_.blocks(Status::journalled).size());
  const bool is_small = could_be_small && label().has_one_flush_commits();
  const bool is_one_flush = is_small && !has_unflushed_checkpoint_;

  freeze(is_small, is_one_flush);
  if (is_one_flush) journal_.write_record(layout());
  steps.add_flush();
  if (!is_one_flush) {
    steps.add([this] { journal_.write_record(layout()); });
    steps.add_flush();
  }
  steps.add([this, is_small, is_one_flush] {
    journal_.confirm(layout());
    if (!is_small) journal_.checkpoint();
    has_unflushed_checkpoint_ = !is_small;
    release(unconfirmed_);
    is_one_flush ? std::swap(unconfirmed_, committing_) : release(committing_);
    note_durable();
  });
  steps.add([this] { being_written_.clear(); });
  // The feature costs three flushes to set and three to clear, so it is not set for a program that syncs only once.
  if (could_be_small && !is_small && std::exchange(has_had_small_sync_, true)) {
    plan_feature_change(&format::Label::incompatible_features, format::kOneFlushCommitsFeature);
    steps.add([this] { has_unflushed_checkpoint_ = false; });
  }
}

// Starts the commit's writes, from copies of its blocks, and begins the next transaction.
void JournalledVolume::freeze(bool is_small, bool is_one_flush) {
  for (const Status status : {Status::fresh, Status::journalled})
    std::ranges::copy(cache_.blocks(status), std::back_inserter(being_written_));
  disk().start_blocks(home_images(cache_.blocks(Status::fresh)), BlockClass::metadata);
  journal_.write_body(
      layout(), {cache_.blocks(Status::journalled), state().epoch, is_small, is_one_flush ? &new_blocks_ : nullptr});
  cache_.mark_all_clean();
  std::swap(committing_, pending_);
  fresh_.clear();
  new_blocks_ = {};
}

// The first flush confirms the newest commit for good.
void JournalledVolume::plan_settling(CommitSteps& steps) {
  steps.add_flush();
  if (journal_.needs_checkpoint()) {
    steps.add([this] { journal_.checkpoint(); });
    steps.add_flush();
  }
  steps.add([this] {
    has_unflushed_checkpoint_ = false;
    release(unconfirmed_);
    note_durable();
  });
}

void JournalledVolume::release(ExtentSet& freed) {
  for (const Extent& extent : freed.extents()) make_reusable(extent);
  freed.clear();
}

void JournalledVolume::audit_copies(const ErrorHandler& report) {
  checksums_.audit(label().map_blocks, report);
  for (uint32_t i = 0; i < shape().superblock_blocks; ++i) {
    const BlockRef block = blank_block(format::kSuperblockStart + i);
    std::vector<Error> faults;
    for (const DeviceBlock address : {block->homes.home, block->homes.backup}) {
      try {
        read_verified(*block, address);
      } catch (const Error& error) {
        faults.emplace_back(error.kind(), error.code(),
                            fmt::format("the {} copy of superblock block {} is damaged",
                                        address == block->homes.home ? "first" : "second", block->number));
      }
    }
    // With no copy left, whoever reads the block meets the error.
    if (faults.size() == 1) report(faults[0]);
  }
}

}  // namespace hwfs::volume
