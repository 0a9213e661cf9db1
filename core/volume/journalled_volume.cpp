#include "core/volume/journalled_volume.h"

namespace hwfs::volume {

using Status = BlockCache::Status;

JournalledVolume::JournalledVolume(device::Device& device, const format::Label& label, const Options& options)
    : Volume(device, label, options),
      journal_(disk(), label),
      cache_(options.cache_bytes / label.block_bytes),
      checksums_(disk(), cache_, layout(), label.uuid, [this](const Error& error) { note_bad_copy(error); }) {
  set_layout(journal_.newest_layout(label));
  if (commit_sequence() < state().closed_sequence) fail_damaged("both copies of the commit record are out of date");
  bool needs_replay = commit_sequence() != state().closed_sequence;
  begin_writing(journal_.newest().epoch, [&] {
    if (needs_replay) journal_.replay_on_device(layout());
    needs_replay = false;
    journal_.mend_record_copies(layout());
  });
  if (needs_replay) journal_.replay_in_memory(layout());
}

BlockRef JournalledVolume::read_metadata(BlockNumber number) {
  if (BlockRef cached = cache_.find(layout().homes_of(number).home)) return cached;
  BlockRef block = blank_block(number);
  try {
    read_verified(*block, block->homes.home);
  } catch (const Error& error) {
    if (block->homes.mirror == DeviceBlock::none) throw;
    read_verified(*block, block->homes.mirror);
    note_bad_copy(error);
  }
  cache_.insert(block);
  return block;
}

void JournalledVolume::read_verified(Block& block, DeviceBlock address) {
  disk().read_block(address, block.bytes);
  checksums_.verify({block.number, 1}, block.bytes);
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

void JournalledVolume::note_unwritten(Run run) {
  fresh_.erase(run);
  fresh_.insert(run);
}

void JournalledVolume::track_allocated(Run run) {
  // On a full volume the freelist grows into a block that was just freed. That is safe through the journal.
  if (pending_.leading_part(run).second) return pending_.erase(run);
  note_unwritten(run);
}

void JournalledVolume::track_freed(Run run, BlockClass block_class) {
  if (block_class == BlockClass::metadata) {
    for (uint32_t i = 0; i < run.count; ++i) cache_.erase(layout().homes_of(run.start + i).home);
  }
  while (run.count > 0) {
    const auto [part, is_fresh] = fresh_.leading_part(run);
    if (is_fresh) {
      fresh_.erase(part);
      make_reusable(part);
    } else {
      pending_.insert(part);
    }
    run = run.after(part.count);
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

void JournalledVolume::write_commit() {
  for (const Status status : {Status::fresh, Status::journalled}) {
    for (const BlockRef& block : cache_.blocks(status)) {
      if (block->number != BlockNumber::none) checksums_.record({block->number, 1}, block->bytes);
    }
  }
  checksums_.seal_dirty_blocks(commit_sequence() + 1);
  disk().write_blocks(home_images(cache_.blocks(Status::fresh)), BlockClass::metadata);
  journal_.commit(layout(), cache_.blocks(Status::journalled), state().epoch);
  journal_.write_home(layout(), cache_.blocks(Status::journalled));
  cache_.mark_all_clean();
  for (const Run& run : pending_.runs()) make_reusable(run);
  pending_.clear();
  fresh_.clear();
}

void JournalledVolume::audit_copies(const ErrorHandler& report) {
  checksums_.audit(label().map_blocks, report);
  for (uint32_t i = 0; i < shape().superblock_blocks; ++i) {
    const BlockRef block = blank_block(format::kSuperblockStart + i);
    std::vector<Error> faults;
    for (const DeviceBlock address : {block->homes.home, block->homes.mirror}) {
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
