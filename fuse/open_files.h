// The files that are open for writing, and where the kernel may hold stores to them that we have not seen.
//
// FUSE tells us nothing of a shared mapping until its pages are written back. A store into a hole makes data of it, so
// SEEK_DATA, SEEK_HOLE and st_blocks must wait for that writeback. Only a hole whose pages the kernel has cached can
// hide a store, and only while the file is open for both reading and writing, which a mapping keeps it. Where
// there can be no writeback, those holes count as data.
#pragma once

#include <map>

#include "core/volume/extent_set.h"
#include "fuse/writeback.h"

namespace hwfs::fuse {

class OpenFiles {
 public:
  // For handles that can write. `flags` are those of open(2).
  void add(fuse_ino_t node, int flags);
  // Returns true if that was the file's last writer.
  bool remove(fuse_ino_t node, int flags);

  bool has_writers() const { return !writers_.empty(); }
  bool may_be_mapped(fuse_ino_t node) const;
  // All of every file that may be mapped.
  std::vector<PageRange> mappable_pages() const;

  // Stores to a mapping reach us late. They must not undo a modification time that was set since the last write.
  void set_time_is_chosen(fuse_ino_t node, bool is_chosen);
  bool time_is_chosen(fuse_ino_t node) const;

  void note_cached_hole(fuse_ino_t node, uint64_t offset_bytes, uint64_t length_bytes, uint32_t block_bytes);
  bool has_cached_hole(fuse_ino_t node) const { return cached_holes_.contains(node); }
  bool may_hide_data(fuse_ino_t node) const { return has_cached_hole(node) && may_be_mapped(node); }
  // The holes that may hide a store. They are numbered within the file, and may reach past its end.
  const volume::ExtentSet& doubtful_blocks(fuse_ino_t node) const;
  // The blocks that were invalidated between these two are no longer doubtful, unless the kernel has read them again.
  void begin_writeback(fuse_ino_t node) { ++cached_holes_[node].writebacks; }
  void end_writeback(fuse_ino_t node, std::span<const Extent> invalidated);
  void note_forgotten(fuse_ino_t node) { cached_holes_.erase(node); }

 private:
  struct Writers {
    size_t handles = 0;
    size_t mappable_handles = 0;
    bool time_is_chosen = false;
  };
  struct CachedHoles {
    volume::ExtentSet blocks;  // Numbered within the file.
    volume::ExtentSet read_during_writeback;
    size_t writebacks = 0;
  };

  std::map<fuse_ino_t, Writers> writers_;
  std::map<fuse_ino_t, CachedHoles> cached_holes_;
};

}  // namespace hwfs::fuse
