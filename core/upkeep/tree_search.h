// Finds the damaged files of one tree, the live one or a snapshot's, and their paths. The volume may change between its
// steps, and a step may be deferred.
#pragma once

#include "core/upkeep/file_walk.h"

namespace hwfs::upkeep {

// Blocks that failed their checksums. One that turns out to be preallocated, or to have been written since, is not
// damaged.
struct Suspects {
  volume::ExtentSet all;
  volume::ExtentSet unowned;  // No file of those searched so far has them.
  volume::ExtentSet damaged;
};

class TreeSearch {
 public:
  TreeSearch(posix::Stack& stack, SnapshotId snapshot, Suspects& suspects);

  // Returns true once it has added the files to the stack's damaged ones.
  bool step();
  Progress progress() const { return walk_.progress("naming"); }

 private:
  struct DamagedFile {
    std::optional<uint32_t> generation;  // If its slot may be reused meanwhile.
    std::vector<std::string> paths;
  };

  void visit(const engine::File& file, const format::FileExtent& extent);
  void visit_blocks(const engine::File& file, Extent blocks, bool is_read);
  bool is_still_damaged(Extent extent);
  void note_damaged(const engine::File& file);
  void search_directory();
  void finish();

  posix::Stack& stack_;
  SnapshotId snapshot_;
  Suspects& suspects_;
  std::unique_ptr<posix::SnapshotTree> tree_;
  posix::FileSystem& files_;
  FileWalk walk_;
  std::map<SlotNumber, DamagedFile> found_;
  std::vector<SlotNumber> directories_;  // Still to be searched for names, the last from `offset_` on.
  uint64_t offset_ = posix::kFirstNameOffset;
};

}  // namespace hwfs::upkeep
