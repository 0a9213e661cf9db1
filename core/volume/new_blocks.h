// The blocks that a transaction writes outside the journal: file data and newly allocated metadata. A one-flush commit
// lists them, so that recovery can tell whether they all reached the disk.
//
// Their CRC-32C will not do for that, since all blocks that end in their own CRC-32C have the same one.
#pragma once

#include <map>

#include "core/format/records.h"

namespace hwfs::volume {

class NewBlocks {
 public:
  void note_written(Extent extent, ConstBytes bytes);
  void note_freed(Extent extent) { crcs_.erase(crcs_.lower_bound(extent.start), crcs_.lower_bound(extent.end())); }

  // Past that, a second flush costs little beside the writes, and recovery would have too much to read.
  bool are_few() const { return are_few_; }

  // Lists the new blocks in the record, which makes it a one-flush commit.
  void list_in(format::CommitRecord& record, ConstBytes body) const;

 private:
  std::map<BlockNumber, uint64_t> crcs_;
  bool are_few_ = true;
};

}  // namespace hwfs::volume
