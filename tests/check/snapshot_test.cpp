// Damage to volumes with snapshots. HWFS_SNAPSHOT_TRIALS makes the seeded tests longer.
#include <gmock/gmock.h>
#include <sys/stat.h>

#include <random>

#include "core/check/repair.h"
#include "core/check/snapshots.h"
#include "core/snapshot/catalog.h"
#include "tests/check/failing_device.h"
#include "tests/support/forge.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

// All that can be read of a tree, by path and offset; and every tree, by its snapshot's name or "" for the live one.
using Readable = std::map<std::string, std::string>;
using Trees = std::map<std::string, Readable>;

int trials_or(int usual) {
  const char* const wanted = std::getenv("HWFS_SNAPSHOT_TRIALS");
  return wanted != nullptr ? std::stoi(wanted) : usual;
}

void read_all(posix::FileSystem& files, SlotNumber slot, const std::string& path, Readable& readable) {
  code_of([&] {
    const posix::Stat stat = files.stat(slot);
    code_of([&] {
      for (const auto& [name, value] : files.xattrs(slot)) readable[fmt::format("{}:{}", path, name)] = value;
    });
    if (S_ISLNK(stat.attributes.mode)) readable[path] = files.read_link(slot);
    for (uint64_t at = 0; S_ISREG(stat.attributes.mode) && at < stat.size_bytes; at += kKiB) {
      const bool may_be_hole = code_of([&] { at = files.seek(slot, at, engine::SeekTarget::data); }) != 0;
      code_of([&] {
        ByteVector bytes(kKiB);
        bytes.resize(files.read(slot, at, bytes));
        if (!may_be_hole || !is_zero(bytes)) readable[fmt::format("{}@{}", path, at)] = as_text(bytes);
      });
    }
    if (!S_ISDIR(stat.attributes.mode)) return;
    std::map<std::string, SlotNumber> names;
    code_of([&] { files.list(slot, 2, [&](const auto& name) { return names.emplace(name.name, name.slot).second; }); });
    for (const auto& [name, named] : names) read_all(files, named, fmt::format("{}/{}", path, name), readable);
  });
}

// A closed volume with the snapshots s0 to s4, of which the deletion of s2 has only begun.
class History {
 public:
  explicit History(uint32_t seed = 1, bool is_full = false) : random(seed) {
    const SlotNumber directory = volume.make_directory(volume.root(), "d");
    const SlotNumber big = volume.create("big");
    volume.files().create(directory, "link", {.mode = S_IFLNK | 0777, .link_target = std::string(300, 't')});
    for (int round = 0; round < 6; ++round) {
      for (const uint64_t position : {0, 1, 2}) {
        if (round == 0 || random() % 2 == 0)
          volume.write(big, (position * 240 + 10 + random() % 3) * kKiB, random_bytes(3 * kKiB, random()));
      }
      for (int i = 0; i < (round == 0 ? 60 : 25); ++i) change(i % 2 == 0 ? directory : volume.root());
      if (round < 5) volume.stack().snapshots.create(fmt::format("s{}", round));
    }
    if (is_full) volume.fill("fill");
    volume.stack().snapshots.start_deletion("s2");
    volume.stack().snapshots.step_deletion();
    volume.close();
    sound = volume.peek(0, kSizeBytes);
    trees = read_trees();
    const check::Report report = check::check_volume(volume.device());
    checked = *report.snapshots;
    used_blocks = report.used_blocks;
  }

  Trees read_trees() {
    Trees all;
    posix::Stack stack(volume.device(), {.access = device::Access::read_only});
    read_all(stack.files, stack.files.root(), "", all[""]);
    code_of([&] {
      for (const snapshot::Info& info : stack.snapshots.catalog().list())
        code_of([&] { read_all(stack.snapshots.open(info.id)->files, format::kRootDirectory, "", all[info.name]); });
    });
    return all;
  }

  BlockNumber pick(const volume::ExtentSet& blocks) {
    uint64_t rest = random() % blocks.block_count();
    for (const Extent& extent : blocks.extents()) {
      if (rest < extent.count) return extent.start + rest;
      rest -= extent.count;
    }
    return {};
  }
  void flip(BlockNumber block) { volume.flip_bit(volume.offset_of(block) + 40); }
  void flip(const format::Twins& twins) {
    for (const BlockNumber block : twins) flip(block);
  }

  // Leaves the volume as a cut does that follows the first commit of a rollback.
  void begin_rollback(size_t index) {
    const auto attached = volume::attach(volume.device(), {});
    attached->set_feature(&format::Label::incompatible_features, format::kRollbackFeature, true);
    const volume::BlockRef first = attached->read_metadata(format::kSuperblockStart);
    format::SnapshotAnchor anchor = checked.anchor;
    anchor.rollback = checked.snapshots[index].entry.id;
    store(first->bytes, format::kSnapshotAnchorAt, anchor);
    attached->write_metadata(first);
    attached->commit();
  }

  // No byte is wrong, what is gone was reported, and each snapshot reads as it did before the repair.
  void expect_repaired(const Trees& damaged, const check::RepairReport* report) {
    ASSERT_EQ(volume.problems(), "");
    Trees now = read_trees();
    for (const auto& [name, expected] : trees) {
      SCOPED_TRACE("tree " + name);
      for (const auto& [what, bytes] : now[name]) {
        if (what.starts_with("/lost+found")) continue;
        EXPECT_TRUE(expected.contains(what) && expected.at(what) == bytes) << what;
      }
      if (name.empty()) continue;
      EXPECT_TRUE(damaged.contains(name) ? now[name] == damaged.at(name) : now[name].empty());
      const auto is_here = [&](const check::Problem& loss) {
        return loss.path.starts_with("/.hwfs-snapshots/" + name) || loss.path == "/.hwfs-snapshots";
      };
      if (report != nullptr && now[name] != expected) {
        EXPECT_TRUE(std::ranges::any_of(report->losses, is_here));
      }
    }
  }

  // No snapshot changes as the volume fills, or as the others go. Then all their space is back.
  void expect_usable() {
    Trees before = read_trees();
    volume.open();
    ASSERT_TRUE(volume.volume().is_writable());
    code_of([&] { volume.fill("more"); });
    for (before.erase(""); !before.empty();) {
      const auto deleted = std::next(before.begin(), static_cast<int>(random() % before.size()));
      Readable readable;
      read_all(volume.stack().snapshots.open(volume.stack().snapshots.find(deleted->first).id)->files,
               format::kRootDirectory, "", readable);
      EXPECT_TRUE(readable == deleted->second) << deleted->first;
      volume.stack().snapshots.remove(deleted->first);
      before.erase(deleted);
      if (before.size() != 2) continue;
      volume.close();
      EXPECT_EQ(volume.problems(), "");
      volume.open();
    }
    volume.close();
    EXPECT_EQ(volume.problems(), "");
  }

  static constexpr uint64_t kSizeBytes = 1536 * kKiB;
  std::mt19937 random;
  TestVolume volume{{kSizeBytes, format::Profile::posix, kKiB}};
  std::string sound;
  Trees trees;
  check::CheckedSnapshots checked;
  uint64_t used_blocks = 0;

 private:
  void change(SlotNumber directory) {
    posix::FileSystem& files = volume.files();
    const std::string name = fmt::format("f{}", random() % 16);
    const std::optional<posix::Stat> found = files.lookup(directory, name);
    const SlotNumber file = found ? found->slot : files.create(directory, name, {.mode = S_IFREG | 0644}).slot;
    switch (random() % 6) {
      case 0: return files.unlink(directory, name);
      case 1: return files.set_xattr(file, "user.note", random_bytes(50, random()));
      case 2: return files.allocate(file, 0, 3 * kKiB, true);
      default: volume.write(file, random() % 2000, random_bytes(1 + random() % 1500, random()));
    }
  }
};

std::vector<std::string> described(const std::vector<check::Problem>& problems) {
  std::vector<std::string> lines;
  std::ranges::transform(problems, std::back_inserter(lines), check::describe);
  return lines;
}

const check::RepairOptions only_safe{.consent = [](const check::FaultKind& kind, auto) { return kind.is_safe; }};

TEST(SnapshotRepair, ASoundVolumeIsCleanAndRebuildingItsLogsChangesNoTree) {
  for (int seed = 0; seed < trials_or(4); ++seed) {
    History history(seed);
    ASSERT_EQ(history.volume.problems(), "") << seed;
    forge_header(history.volume, [](format::SuperblockHeader& header) { ++header.file_count; });
    const check::RepairReport report = check::repair_volume(history.volume.device(), only_safe);
    EXPECT_TRUE(report.is_clean() && report.losses.empty() && history.read_trees() == history.trees) << seed;
    history.expect_usable();
  }
}

TEST(SnapshotRepair, NoDamagedBlockGivesAWrongByteOrChangesASnapshot) {
  for (const bool is_full : {false, true}) {
    History history(1, is_full);
    const std::array kinds = {&history.checked.owned, &history.checked.metadata, &history.checked.used};
    for (int trial = 0; trial < trials_or(is_full ? 10 : 35) && !HasFailure(); ++trial) {
      history.volume.poke(0, history.sound);
      std::set<BlockNumber> blocks;
      for (int i = 0; i <= trial % 5; ++i) blocks.insert(history.pick(*kinds[(trial + i) % kinds.size()]));
      SCOPED_TRACE(fmt::format("full {}, trial {}, blocks {}", is_full, trial, fmt::join(blocks, " ")));
      for (const BlockNumber block : blocks) history.flip(block);
      const Trees damaged = history.read_trees();
      const check::RepairReport report = check::repair_volume(history.volume.device());
      EXPECT_EQ(report.obstacle, "");
      history.expect_repaired(damaged, &report);
      history.expect_usable();
    }
  }
}

TEST(SnapshotRepair, ABadDataBlockIsNamedInEachTreeAndThenKnown) {
  TestVolume volume({2 * kMiB, format::Profile::posix, kKiB});
  volume.stack().snapshots.create("before");
  const SlotNumber file = volume.create("file", random_bytes(3 * kKiB, 1));
  const std::array blocks = {volume.block_of(file, 0), volume.block_of(file, 2 * kKiB)};
  volume.stack().snapshots.create("after");
  volume.close();
  volume.flip_bit(volume.offset_of(blocks[0]));
  EXPECT_FALSE(check::repair_volume(volume.device(), only_safe).is_clean());
  EXPECT_THAT(described(check::repair_volume(volume.device()).losses),
              testing::UnorderedElementsAre("/file: bytes 0 to 1023", "/.hwfs-snapshots/after/file: bytes 0 to 1023"));
  const check::RepairReport second = check::repair_volume(volume.device());
  EXPECT_TRUE(second.is_clean() && second.repaired.empty() && second.losses.empty());
  EXPECT_THAT(described(second.after.lost_ranges),
              testing::Contains("/.hwfs-snapshots/after/file: lost to damage: bytes 0 to 1023"));
  volume.flip_bit(volume.offset_of(blocks[1]));
  EXPECT_THAT(volume.problems(), testing::HasSubstr("after/file: damage has cost it bytes 2048 to 3071"));
}

TEST(SnapshotRepair, OneBadTwinCostsNothing) {
  History history;
  history.flip(history.checked.anchor.catalog[0]);
  for (const auto& snapshot : history.checked.snapshots) {
    if (snapshot.entry.is_deleted != 0) continue;
    history.flip(snapshot.entry.log[raw(snapshot.entry.id) % 2]);
    history.flip(std::ranges::find(snapshot.records, format::LogKind::second_copy, &format::LogRecord::kind)->copy());
  }
  const check::RepairReport report = check::repair_volume(history.volume.device(), only_safe);
  EXPECT_EQ(report.repaired.size(), 9);
  EXPECT_TRUE(report.is_clean() && report.losses.empty() && history.read_trees() == history.trees);
}

TEST(SnapshotRepair, ALostLogCostsItsSnapshotAndTheOlderOnesWithConsent) {
  History history;
  history.flip(history.checked.snapshots[1].entry.log);
  EXPECT_FALSE(check::repair_volume(history.volume.device(), only_safe).is_clean());
  const check::RepairReport report = check::repair_volume(history.volume.device());
  EXPECT_THAT(described(report.losses), testing::UnorderedElementsAre("/.hwfs-snapshots/s0: the whole snapshot",
                                                                      "/.hwfs-snapshots/s1: the whole snapshot"));
  EXPECT_LT(report.after.used_blocks, history.used_blocks - 50);
  for (const char* name : {"s0", "s1"}) history.trees.erase(name);
  EXPECT_TRUE(history.read_trees() == history.trees);
  history.expect_usable();
}

TEST(SnapshotRepair, ALostSuperblockOfASnapshotCostsThatOneAlone) {
  History history;
  for (const format::LogRecord& record : history.checked.snapshots[3].records) {
    if (record.block == format::kSuperblockStart) history.flip(record.copy());
  }
  EXPECT_THAT(described(check::repair_volume(history.volume.device()).losses),
              testing::ElementsAre("/.hwfs-snapshots/s3: the whole snapshot"));
  history.trees.erase("s3");
  EXPECT_TRUE(history.read_trees() == history.trees);
  history.expect_usable();
}

TEST(SnapshotRepair, TheSearchForLostSlotsTakesNoneOfASnapshots) {
  History history;
  const format::Homes homes = history.volume.layout().homes_of(format::kSuperblockStart);
  for (const DeviceBlock home : {homes.home, homes.backup}) history.volume.flip_bit(history.volume.offset_of(home));
  const check::RepairReport report = check::repair_volume(history.volume.device());
  EXPECT_THAT(described(report.losses), testing::Contains("/.hwfs-snapshots: every snapshot"));
  const auto contents_of = [](const Readable& tree) {
    std::multiset<std::string> all;
    for (const auto& [what, bytes] : tree) all.insert(bytes);
    return all;
  };
  EXPECT_TRUE(report.is_clean() && contents_of(history.read_trees()[""]) == contents_of(history.trees[""]));
}

TEST(SnapshotRepair, TheyOutliveBothLabelsAndTheSuperblocksHeader) {
  History history;
  history.volume.poke(0, std::string(272 * kKiB, '\0'));
  EXPECT_FALSE(std::ranges::count(check::repair_volume(history.volume.device()).repaired, check::Fault::features,
                                  &check::Problem::fault));
  forge_header(history.volume, [](format::SuperblockHeader& header) { header = {}; });
  EXPECT_TRUE(check::repair_volume(history.volume.device()).is_clean());
  EXPECT_TRUE(history.read_trees() == history.trees);
}

TEST(SnapshotRepair, ARollbackIsFinishedEvenIfItsFreelistIsLost) {
  for (const bool is_stuck : {false, true}) {
    History history;
    history.begin_rollback(1);
    const std::string first = history.volume.peek(history.volume.offset_of(format::kSuperblockStart), kKiB);
    if (is_stuck) history.flip(load<format::SuperblockHeader>(text_bytes(first)).freelist);
    const std::string before = history.volume.peek(0, History::kSizeBytes);
    EXPECT_EQ(history.volume.problems().substr(0, 9), is_stuck ? "rollback:" : "");
    EXPECT_TRUE(history.volume.peek(0, History::kSizeBytes) == before);
    const check::RepairReport report = check::repair_volume(history.volume.device());
    EXPECT_TRUE(report.is_clean() && report.losses.empty());
    Trees& trees = history.trees;
    EXPECT_TRUE(history.read_trees() == (Trees{{"", trees["s1"]}, {"s0", trees["s0"]}, {"s1", trees["s1"]}}));
    history.expect_usable();
  }
}

TEST(SnapshotRepair, WithNoRoomForItsCopiesItStopsAndLosesNothingMore) {
  TestVolume volume({3 * kMiB, format::Profile::posix, kKiB});
  std::vector<BlockNumber> blocks(1200);
  for (size_t i = 0; i < blocks.size(); ++i) blocks[i] = volume.block_of(volume.create(std::to_string(i), "x"), 0);
  const SnapshotId id = volume.stack().snapshots.create("then");
  volume.fill("fill");
  volume.close();
  for (size_t i = 0; i < blocks.size(); i += 4) volume.flip_bit(volume.offset_of(blocks[i]));
  for (int run = 0; run < 2; ++run)
    EXPECT_THAT(check::repair_volume(volume.device()).obstacle, testing::HasSubstr("no free block"));
  volume.open();
  Readable readable;
  read_all(volume.stack().snapshots.open(id)->files, format::kRootDirectory, "", readable);
  EXPECT_EQ(readable.size(), 900);
  EXPECT_EQ(volume.read("1"), "x");
}

TEST(SnapshotRepair, ARepairThatIsCutAtAnyWriteLosesNothingMore) {
  History history;
  const check::CheckedSnapshots::Snapshot& newest = history.checked.snapshots.back();
  history.flip(history.checked.snapshots[0].entry.log);
  for (int i = 0; i < 6; ++i) history.flip(history.pick(inside(history.checked.metadata, newest.added)));
  const std::string damaged = history.volume.peek(0, History::kSizeBytes);
  const Trees readable = history.read_trees();
  for (int writes = 0, code = EIO; code != 0 && !HasFailure(); writes += trials_or(0) > 0 ? 1 : 5) {
    SCOPED_TRACE(writes);
    history.volume.poke(0, damaged);
    FailingDevice dying(history.volume, [left = writes](const device::Request& request) mutable {
      return (left -= request.from.empty() ? 0 : 1) < 0;
    });
    code = code_of([&] { check::repair_volume(dying); });
    ASSERT_TRUE(check::repair_volume(history.volume.device()).is_clean());
    history.expect_repaired(readable, nullptr);
  }
}

}  // namespace
}  // namespace hwfs::test
