#include "fuse/open_files.h"

#include <fcntl.h>

namespace hwfs::fuse {
namespace {

constexpr Extent kWholeFile{BlockNumber::none, UINT32_MAX};

size_t count_if_mappable(int flags) { return (flags & O_ACCMODE) == O_RDWR ? 1 : 0; }

}  // namespace

void OpenFiles::add(fuse_ino_t node, int flags) {
  Writers& writers = writers_[node];
  ++writers.handles;
  writers.mappable_handles += count_if_mappable(flags);
}

bool OpenFiles::remove(fuse_ino_t node, int flags) {
  const auto found = writers_.find(node);
  if (found == writers_.end()) return false;
  found->second.mappable_handles -= count_if_mappable(flags);
  if (--found->second.handles > 0) return false;
  writers_.erase(found);
  return true;
}

bool OpenFiles::may_be_mapped(fuse_ino_t node) const {
  const auto found = writers_.find(node);
  return found != writers_.end() && found->second.mappable_handles > 0;
}

std::vector<PageRange> OpenFiles::mappable_pages() const {
  std::vector<PageRange> ranges;
  for (const auto& [node, writers] : writers_) {
    if (writers.mappable_handles > 0) ranges.push_back({node});
  }
  return ranges;
}

void OpenFiles::set_time_is_chosen(fuse_ino_t node, bool is_chosen) {
  if (const auto found = writers_.find(node); found != writers_.end()) found->second.time_is_chosen = is_chosen;
}

bool OpenFiles::time_is_chosen(fuse_ino_t node) const {
  const auto found = writers_.find(node);
  return found != writers_.end() && found->second.time_is_chosen;
}

void OpenFiles::note_cached_hole(fuse_ino_t node, uint64_t offset_bytes, uint64_t length_bytes, uint32_t block_bytes) {
  const auto block_at = [](uint64_t index) { return kWholeFile.first(index).end(); };
  const Extent blocks = Extent::between(block_at(offset_bytes / block_bytes),
                                        block_at(divide_up(offset_bytes + length_bytes, block_bytes)));
  if (blocks.count == 0) return;
  CachedHoles& holes = cached_holes_[node];
  holes.blocks.include(blocks);
  if (holes.writebacks > 0) holes.read_during_writeback.include(blocks);
}

const volume::ExtentSet& OpenFiles::doubtful_blocks(fuse_ino_t node) const {
  static const volume::ExtentSet none;
  return may_hide_data(node) ? cached_holes_.at(node).blocks : none;
}

void OpenFiles::end_writeback(fuse_ino_t node, std::span<const Extent> invalidated) {
  const auto found = cached_holes_.find(node);
  if (found == cached_holes_.end()) return;
  CachedHoles& holes = found->second;
  for (const Extent& extent : invalidated) holes.blocks.erase(extent);
  for (const Extent& extent : holes.read_during_writeback.extents()) holes.blocks.include(extent);
  if (--holes.writebacks > 0) return;
  holes.read_during_writeback.clear();
  if (holes.blocks.empty()) cached_holes_.erase(found);
}

}  // namespace hwfs::fuse
