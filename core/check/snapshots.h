// What a check learns of a volume's snapshots, for a repair to act on.
//
// Of a log's records, only those of copies are irreplaceable. The allocated and held extents can be recomputed from the
// trees, as the freelist can.
#pragma once

#include "core/check/checker.h"
#include "core/format/snapshots.h"

namespace hwfs::check {

struct CheckedSnapshots {
  struct Snapshot {
    format::SnapshotEntry entry;  // As it should be: one that is given up is deleted, and a lost log is empty.
    std::vector<format::LogRecord> records;
    // The blocks that it uses and the next newer snapshot does not, and the reverse. For the newest, `added` is all of
    // its blocks.
    ExtentSet added, dropped;
    uint64_t block_count = 0;
  };

  format::SnapshotAnchor anchor;    // As it should be.
  std::vector<Snapshot> snapshots;  // The oldest first.
  ExtentSet oldest;                 // The blocks of the oldest tree.
  ExtentSet used;                   // By any tree,
  ExtentSet metadata;               // and those of them that are not file data.
  ExtentSet owned;                  // Pages and copies.
  ExtentSet held;
  ExtentSet unreadable;                  // Of the metadata, where it lies.
  ExtentSet unreadable_structure;        // Those of them that had slots or pointers.
  std::vector<format::Twins> bad_twins;  // The good block, and then the bad one.
};

// All zeros if the volume has none, or its superblock is lost.
format::SnapshotAnchor read_anchor(volume::Volume& volume);

void lose_all_snapshots(Checker& checker, const std::string& reason);

// Claims the blocks that snapshots own or hold. If the live tree's have been claimed, it checks the logs against them.
CheckedSnapshots check_snapshots(Checker& checker, bool knows_live_tree);

}  // namespace hwfs::check
