// The catalog, the logs, and each snapshot's tree. The newest tree is walked whole, and each older one only where it
// differs from the one before.
#include "core/check/snapshots.h"

#include <ranges>

#include "core/check/evidence.h"
#include "core/check/snapshot_reader.h"
#include "device/base/crc32c.h"

namespace hwfs::check {
namespace {

using format::LogKind;
using format::LogRecord;
using format::SnapshotEntry;
using format::Twins;
using Snapshot = CheckedSnapshots::Snapshot;

std::string path_of(const SnapshotEntry& entry) { return format::snapshot_path(field_text(entry.name)); }

// Never 0. A snapshot does not change, so neither does this until there is more damage.
uint32_t digest_of(const ExtentSet& lost) {
  const std::vector<Extent> extents = lost.extents();
  return crc32c(std::as_bytes(std::span(extents))) | 1;
}

// The logs of a snapshot, and of the deleted ones that follow it.
struct Epoch {
  void add(const std::vector<LogRecord>& records) {
    for (const LogRecord& record : records) {
      if (record.is_copy()) {
        (record.kind == LogKind::copy ? copied : copied_again).include({record.block, 1});
      } else {
        (record.kind == LogKind::allocated ? allocated : held).include(record.extent());
      }
    }
  }

  ExtentSet allocated, held, copied, copied_again;
};

class SnapshotPass {
 public:
  SnapshotPass(Checker& checker, bool knows_live_tree)
      : checker_(checker), volume_(checker.volume), knows_live_tree_(knows_live_tree) {}

  CheckedSnapshots run() {
    checked_.anchor = read_anchor(volume_);
    read_catalog();
    if (checked_.snapshots.empty()) return std::move(checked_);
    read_logs();
    logged_ = verified_ = checker_.claimed;
    remove_all(verified_, checker_.preallocated);
    for (Snapshot& snapshot : std::views::reverse(checked_.snapshots)) {
      epoch_.add(snapshot.records);
      if (snapshot.entry.is_deleted != 0) continue;
      if (const std::string fault = fault_of([&] { step_back_to(snapshot); }); !fault.empty())
        give_up(snapshot.entry, fault);
    }
    remove_all(checked_.unreadable_structure, checker_.report.bad_data);  // A wild pointer may lead there.
    checked_.oldest = std::move(tree_);
    // What has no checksum, or nothing of use, need not be the same on every member of a mirror.
    add_all(checker_.preallocated, outside(checked_.metadata, outside(verified_, checked_.held)));
    for (const Extent& extent : checked_.owned.extents()) checker_.claim(extent, {});
    for (const Extent& extent : outside(checked_.owned, checked_.held).extents()) checker_.claim(extent, {});
    return std::move(checked_);
  }

 private:
  // Empty if the step ends well.
  static std::string fault_of(const std::function<void()>& step) {
    std::string fault;
    const bool is_sound = can_read([&] {
      try {
        step();
      } catch (const Error& error) {
        fault = error.what();
        throw;
      }
    });
    return is_sound ? "" : fault;
  }

  void add(Fault fault, const SnapshotEntry& entry, std::string detail) {
    checker_.report.problems.push_back({.fault = fault, .detail = std::move(detail), .path = path_of(entry)});
  }

  void give_up(SnapshotEntry& entry, const std::string& reason) {
    add(Fault::lost_snapshot, entry, reason);
    if (std::exchange(entry.is_deleted, 1) == 0) checker_.lose("the whole snapshot");
  }

  void compare_twins(const Twins& twins) {
    if (std::ranges::count(twins, BlockNumber::none) > 0) return;
    std::array<volume::BlockRef, 2> blocks;
    for (const size_t i : {0, 1}) can_read([&] { blocks[i] = volume_.read_metadata(twins[i]); });
    if (blocks[0] && blocks[1] ? blocks[0]->bytes == blocks[1]->bytes : blocks[0] == blocks[1]) return;
    checked_.bad_twins.push_back(blocks[0] ? twins : Twins{twins[1], twins[0]});
    checker_.add(Fault::snapshot_copy, {}, "block {}, one of two that the snapshots keep alike, is damaged",
                 checked_.bad_twins.back()[1]);
  }

  // Takes all of a list's blocks, or throws.
  void own(const std::vector<Twins>& pages, std::span<const LogRecord> records = {}) {
    ExtentSet blocks;
    const auto take = [&](BlockNumber block) {
      if (has_block(checked_.owned, block) || !blocks.try_insert({block, 1}))
        fail_damaged("the snapshots have two uses for block {}", block);
    };
    for (const Twins& page : pages) std::ranges::for_each(page, take);
    std::set<std::pair<BlockNumber, LogKind>> copied;
    for (const LogRecord& record : records) {
      if (!record.is_copy()) continue;
      if (!copied.emplace(record.block, record.kind).second) fail_damaged("block {} is copied twice", record.block);
      take(record.copy());
    }
    add_all(checked_.owned, blocks);
    for (const Twins& page : pages) compare_twins(page);
  }

  void read_catalog() {
    format::SnapshotAnchor& anchor = checked_.anchor;
    if (!anchor.has_snapshots() && anchor.rollback == SnapshotId::none) return;
    const std::string fault = fault_of([&] {
      catalog_.emplace(volume_).list();
      const snapshot::PagedList<SnapshotEntry> list(volume_, format::kCatalogMagic, SnapshotId::none, anchor.catalog);
      own(list.pages());
      for (const SnapshotEntry& entry : list.records()) checked_.snapshots.push_back({entry});
    });
    std::ranges::sort(checked_.snapshots, {}, [](const Snapshot& snapshot) { return snapshot.entry.id; });
    if (fault.empty()) return;
    anchor.catalog = {};
    lose_all_snapshots(checker_, "the catalog is lost: " + fault);
  }

  // A snapshot looks through the logs of all that are newer.
  void read_logs() {
    std::string lost_log;
    for (Snapshot& snapshot : std::views::reverse(checked_.snapshots)) {
      SnapshotEntry& entry = snapshot.entry;
      if (checked_.anchor.rollback != SnapshotId::none && entry.id > checked_.anchor.rollback) entry.is_deleted = 1;
      if (!lost_log.empty()) {
        give_up(entry, fmt::format("it depends on the log of '{}', which is lost", lost_log));
      } else if (const std::string fault = fault_of([&] { read_log(snapshot); }); !fault.empty()) {
        give_up(entry, "its log is lost: " + fault);
        lost_log = field_text(entry.name);
      }
      if (!lost_log.empty()) entry.log = {};
    }
  }

  void read_log(Snapshot& snapshot) {
    const snapshot::PagedList<LogRecord> log(volume_, format::kSnapshotLogMagic, snapshot.entry.id, snapshot.entry.log);
    own(log.pages(), log.records());
    snapshot.records = log.records();
    for (const LogRecord& record : snapshot.records) {
      if (record.is_copy() || record.kind == LogKind::allocated) continue;
      if (has_any(checked_.held, record.extent()) || has_any(checked_.owned, record.extent()))
        add(Fault::snapshot_log, snapshot.entry, fmt::format("its log holds block {}, which is taken", record.block));
      checked_.held.include(record.extent());
    }
  }

  // Throws, and changes nothing, if the snapshot cannot be kept.
  void step_back_to(Snapshot& snapshot) {
    const Extent superblock{format::kSuperblockStart, checker_.shape.superblock_blocks};
    if (parts_of(superblock, epoch_.copied, true) != epoch_.copied_again.extents())
      fail_damaged("its log does not have two copies of a block of the superblock");
    SnapshotReader older(volume_, *catalog_, snapshot.entry.id);
    // If two files have one block, it may stay in the tree when one of them drops it.
    const bool is_whole = !newer_ || has_overlap_;
    const std::set<SlotNumber> files = is_whole ? older.all_files() : older.files_unlike(*newer_, epoch_.copied);
    const TreeBlocks blocks = older.blocks_of(files);
    const ExtentSet replaced = is_whole ? tree_ : newer_->blocks_of(files).all;
    ExtentSet added = outside(tree_, blocks.all);
    ExtentSet dropped = outside(blocks.all, replaced);
    for (const ExtentSet& reused :
         {inside(allocated_later_, added), inside(checked_.owned, added), inside(epoch_.allocated, added),
          outside(dropped, inside(tree_, epoch_.allocated))}) {
      if (!reused.empty()) fail_damaged("its block {} has been given to another use", reused.last()->start);
    }

    has_overlap_ = blocks.has_overlap || added.block_count() != outside(replaced, blocks.all).block_count();
    remove_all(tree_, dropped);
    add_all(tree_, added);
    add_all(checked_.used, added);
    add_all(allocated_later_, epoch_.allocated);
    snapshot.added = std::move(added);
    snapshot.dropped = std::move(dropped);
    snapshot.block_count = tree_.block_count();
    verify(snapshot, older, blocks);
    if (knows_live_tree_) check_log(snapshot);
    report_damage(snapshot.entry, older);
    epoch_ = {};
    newer_.emplace(std::move(older));
  }

  void verify(const Snapshot& snapshot, const SnapshotReader& tree, const TreeBlocks& blocks) {
    for (const Extent& extent : outside(verified_, blocks.written).extents()) {
      checker_.verify(extent);
      verified_.insert(extent);
    }
    remove_all(lost_, snapshot.dropped);
    remove_all(lost_, blocks.unwritten);
    add_all(lost_, inside(checker_.report.bad_data, blocks.written));

    ExtentSet metadata = outside(checked_.metadata, blocks.structure);
    add_all(metadata, outside(checked_.metadata, blocks.contents));
    add_all(checked_.metadata, metadata);
    add_all(metadata, inside(checked_.metadata, snapshot.added));
    add_all(metadata, inside(tree_, epoch_.copied));
    metadata.include({format::kSuperblockStart, checker_.shape.superblock_blocks});
    for (const Extent& extent : metadata.extents()) {
      for (BlockNumber number = extent.start; number < extent.end(); number = number + 1) {
        const Twins homes = catalog_->locate(snapshot.entry.id, number);
        if (has_block(epoch_.copied, number)) compare_twins(homes);
        const bool is_structure = number < checker_.shape.first_free_block() || has_block(blocks.structure, number);
        const volume::BlockRef block = tree.try_read(number);
        const bool is_lost = !block || (is_structure && block->bytes[0] == kLostBlockByte && is_filled(block->bytes));
        is_lost ? lost_.include({number, 1}) : lost_.erase({number, 1});
        for (const BlockNumber home : homes) {
          if (block || home == BlockNumber::none) continue;
          checked_.unreadable.include({home, 1});
          if (is_structure) checked_.unreadable_structure.include({home, 1});
        }
      }
    }
  }

  // Damage can hide blocks of a tree, so then its log may keep more than the tree is seen to use.
  void check_log(const Snapshot& snapshot) {
    add_all(logged_, epoch_.held);
    remove_all(logged_, epoch_.allocated);
    const bool is_exact = lost_.empty() && snapshot.entry.known_damage == 0;
    const auto complain = [&](const ExtentSet& blocks, std::string_view what) {
      if (blocks.empty()) return;
      add(Fault::snapshot_log, snapshot.entry,
          fmt::format("its log {} {} blocks, such as {}", what, blocks.block_count(), blocks.last()->start));
    };
    Epoch own;
    own.add(snapshot.records);
    ExtentSet copied = outside(epoch_.allocated, epoch_.copied);
    add_all(copied, own.copied);
    copied.erase({format::kSuperblockStart, checker_.shape.superblock_blocks});

    const ExtentSet missing = outside(logged_, snapshot.added);
    complain(missing, "does not hold");
    add_all(logged_, missing);
    complain(inside(allocated_later_, own.held), "holds, and has as allocated,");
    complain(outside(logged_, copied), "has no use for its copies of");
    if (!is_exact || logged_.block_count() == tree_.block_count()) return;
    complain(outside(tree_, logged_), "keeps from being freed");
    logged_ = tree_;
  }

  // Only a walk of the whole tree gives the paths.
  void report_damage(SnapshotEntry& entry, const SnapshotReader& tree) {
    const CheckOptions& options = checker_.options;
    if (lost_.empty() && inside(tree_, options.unverified).empty()) return;
    Report found{.bad_data = checker_.report.bad_data};
    const CheckOptions without_data{.reads_data = false, .unverified = options.unverified};
    Checker checker{volume_, found, without_data, tree.read};
    if (check_slots(checker)) check_names(checker);
    if (found.losses.empty() && !lost_.empty())
      found.losses.push_back({.detail = fmt::format("what depends on block {}", lost_.last()->start)});

    const auto in_snapshot = [&](Problem problem, Fault fault) {
      if (problem.path.empty() && problem.slot != SlotNumber::none) problem.path = fmt::format("#{}", problem.slot);
      if (!problem.path.starts_with('/')) problem.path.insert(0, "/");
      return Problem{.fault = fault,
                     .detail = problem.detail,
                     .path = path_of(entry) + (problem.path == "/" ? "" : problem.path),
                     .offset_bytes = problem.offset_bytes,
                     .length_bytes = problem.length_bytes};
    };
    Report& report = checker_.report;
    for (const Problem& file : found.unverified) report.unverified.push_back(in_snapshot(file, file.fault));
    if (lost_.empty()) return;
    const bool is_known = options.reads_data ? entry.known_damage == digest_of(lost_) : entry.known_damage != 0;
    if (!is_known) entry.known_damage = digest_of(lost_);
    for (const Problem& loss : found.losses) {
      Problem& problem =
          (is_known ? report.lost_ranges : report.problems).emplace_back(in_snapshot(loss, Fault::snapshot_data));
      const std::string what = loss.detail == kLostNames ? "some of its names" : loss.detail;  // None are moved.
      problem.detail = (is_known ? "lost to damage: " : "damage has cost it ") + what;
      if (!is_known) checker_.lose(what);
    }
  }

  Checker& checker_;
  volume::Volume& volume_;
  bool knows_live_tree_;
  CheckedSnapshots checked_;
  std::optional<snapshot::Catalog> catalog_;
  ExtentSet verified_;

  // The walk's place, as it goes back in time.
  std::optional<SnapshotReader> newer_;
  Epoch epoch_;
  ExtentSet tree_;    // The blocks that the snapshot uses.
  ExtentSet logged_;  // Those that it uses according to the logs.
  ExtentSet lost_;    // Those that it cannot read.
  ExtentSet allocated_later_;
  bool has_overlap_ = false;
};

}  // namespace

format::SnapshotAnchor read_anchor(volume::Volume& volume) {
  format::SnapshotAnchor anchor;
  can_read([&] { anchor = snapshot::Catalog(volume).anchor(); });
  return anchor;
}

void lose_all_snapshots(Checker& checker, const std::string& reason) {
  checker.report.problems.push_back(
      {.fault = Fault::lost_snapshot, .detail = reason, .path = fmt::format("/{}", format::kSnapshotDirectoryName)});
  checker.lose("every snapshot");
}

CheckedSnapshots check_snapshots(Checker& checker, bool knows_live_tree) {
  return SnapshotPass(checker, knows_live_tree).run();
}

}  // namespace hwfs::check
