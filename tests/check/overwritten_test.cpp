// A range of the device is overwritten, and the repair brings back every file that lay outside it.
#include <gmock/gmock.h>
#include <sys/stat.h>

#include <random>

#include "core/check/repair.h"
#include "core/format/list_blocks.h"
#include "core/posix/make_volume.h"
#include "core/posix/open_volume.h"
#include "device/ram_device.h"
#include "tests/support/model.h"
#include "tests/support/random_bytes.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using device::RamDevice;

struct Setting {
  uint64_t size_bytes = 16 * kMiB;
  uint64_t block_bytes = 4 * kKiB;
  uint64_t grown_bytes = 0;
  uint64_t device_bytes = 0;
};

// A volume that knows where each of its files lies. A file's owner is its number, so it is known under any name.
class Victim {
 public:
  explicit Victim(const Setting& setting, const std::string& old_bytes = {}, uint8_t id = 1)
      : volume({.size_bytes = setting.size_bytes,
                .block_bytes = setting.block_bytes,
                .uuid = {id, 2, 3},
                .created_seconds = id},
               device_with(std::max({setting.size_bytes, setting.grown_bytes, setting.device_bytes}), old_bytes)),
        random_(id) {
    volume.seconds = 1000 * int64_t{id};
    if (setting.grown_bytes != 0) volume.stack().engine.grow(setting.grown_bytes);
  }

  // Each remount moves the place where metadata is allocated.
  void add_files(size_t count, uint64_t total_bytes, size_t remounts = 0) {
    for (size_t i = 0; i < count; ++i) {
      if (remounts > 0 && i % (count / remounts) == 0) volume.remount();
      if (i % 12 == 0) {
        const auto [slot, path] =
            directories_[directories_.size() - 1 - random_() % std::min<size_t>(3, directories_.size())];
        const std::string name = fmt::format("d{}", directories_.size());
        directories_.emplace_back(volume.make_directory(slot, name), fmt::format("{}/{}", path, name));
      }
      add_file(random_bytes(random_() % (i % 8 == 0 ? 9 * total_bytes / count : total_bytes / count), random_()));
    }
  }

  void add_file(std::string bytes) {
    const auto number = static_cast<uint32_t>(files_.size());
    const std::string name = fmt::format("f{}", number);
    const SlotNumber slot =
        volume.files().create(directories_.back().first, name, {.mode = S_IFREG | 0644, .uid = number}).slot;
    volume.write(slot, 0, bytes);
    volume.files().close(slot);
    files_.push_back({slot, fmt::format("{}/{}", directories_.back().second, name), std::move(bytes)});
  }

  // Closes the volume, and returns the device's bytes.
  const std::string& finish() {
    volume.files().sync();
    block_count = volume.volume().block_count();
    for (File& file : files_) locate(file);
    volume.close();
    return sound_ = std::string(as_text(contents()));
  }

  void overwrite(uint64_t offset_bytes, const std::string& bytes) {
    copy_bytes(text_bytes(sound_), contents());
    volume.poke(offset_bytes, bytes);
    begin_ = offset_bytes;
    end_ = offset_bytes + bytes.size();
  }

  struct Outcome {
    size_t in_place = 0;
    size_t missing = 0;  // Of those that lay outside the range.
    size_t strangers = 0;
  };

  // No byte may be wrong, and no file may have another's name.
  Outcome repair() {
    const check::RepairReport report = check::repair_volume(volume.device(), {.force = false, .checks_metadata = true});
    EXPECT_TRUE(report.is_clean()) << report.obstacle;
    Outcome outcome;
    std::set<uint32_t> whole;
    volume.open();
    visit(volume.root(), "", whole, outcome);
    repaired_block_count = volume.volume().block_count();
    volume.crash();
    for (uint32_t i = 0; i < files_.size(); ++i) {
      const bool was_hit = std::ranges::any_of(
          files_[i].places, [&](const auto& place) { return place.first < end_ && place.second > begin_; });
      if (!was_hit && !whole.contains(i)) ++outcome.missing;
    }
    return outcome;
  }

  void expect_all_back_after_first_mib(char fill = '\0') {
    overwrite(0, std::string(kMiB, fill));
    const Outcome outcome = repair();
    EXPECT_EQ(outcome.in_place, files_.size());
    EXPECT_EQ(outcome.strangers, 0);
    EXPECT_EQ(repaired_block_count, block_count);
  }

  TestVolume volume;
  uint32_t block_count = 0;
  uint32_t repaired_block_count = 0;

 private:
  struct File {
    SlotNumber slot;
    std::string path;
    std::string bytes;
    std::vector<std::pair<uint64_t, uint64_t>> places;  // Of its slot, pointers and data, on the device.
  };

  static std::unique_ptr<RamDevice> device_with(uint64_t size_bytes, const std::string& bytes) {
    auto device = std::make_unique<RamDevice>(size_bytes);
    copy_bytes(text_bytes(bytes), device->contents());
    return device;
  }

  Bytes contents() { return static_cast<RamDevice&>(volume.device()).contents(); }

  BlockNumber block_with(SlotNumber slot) {
    const format::Shape& shape = volume.volume().shape();
    uint64_t index = raw(slot) / shape.slots_per_block;
    if (index < shape.superblock_blocks) return format::kSuperblockStart + index;
    const auto bytes_in = [&](BlockNumber block) { return volume.volume().read_metadata(block)->bytes; };
    const auto slot_file = load<format::Slot>(bytes_in(format::kSuperblockStart), sizeof(format::Slot));
    index -= shape.superblock_blocks;
    if (index < shape.direct_pointers) return slot_file.direct[index];
    return format::address_at(bytes_in(slot_file.root_inode), shape, index - shape.direct_pointers);
  }

  void locate(File& file) {
    const format::Shape& shape = volume.volume().shape();
    const auto add = [&](Extent extent) {
      file.places.emplace_back(volume.offset_of(extent.start),
                               volume.offset_of(extent.start + (extent.count - 1)) + shape.block_bytes);
    };
    add({block_with(file.slot), 1});
    for (BlockNumber block : {volume.slot(file.slot).root_inode, volume.slot(file.slot).root_double_indirect}) {
      for (; block != BlockNumber::none; block = format::link_of(volume.volume().read_metadata(block)->bytes))
        add({block, 1});
    }
    for (uint64_t at = 0; at < file.bytes.size();) {
      const format::FileExtent extent = volume.files().locate(file.slot, at);
      add(extent.blocks());
      at = extent.end() * shape.block_bytes;
    }
  }

  void visit(SlotNumber directory, const std::string& path, std::set<uint32_t>& whole, Outcome& outcome) {
    std::vector<std::pair<std::string, SlotNumber>> children;
    code_of([&] {
      volume.files().list(directory, 2, [&](const posix::ListedName& name) {
        children.emplace_back(name.name, name.slot);
        return true;
      });
    });
    for (const auto& [name, slot] : children) {
      const posix::Stat status = volume.files().stat(slot);
      const std::string found = fmt::format("{}/{}", path, name);
      const uint32_t number = status.attributes.uid;
      if (S_ISDIR(status.attributes.mode)) {
        visit(slot, found, whole, outcome);
      } else if (status.attributes.born.get().seconds != volume.seconds) {
        ++outcome.strangers;
      } else if (has_all_bytes(slot, files_.at(number))) {
        EXPECT_TRUE(found == files_[number].path ||
                    (found.starts_with("/lost+found/#") && (name[0] == '#' || name == fmt::format("f{}", number))))
            << found;
        whole.insert(number);
        outcome.in_place += found == files_[number].path ? 1 : 0;
      }
    }
  }

  bool has_all_bytes(SlotNumber slot, const File& file) {
    const auto reads = [&](uint64_t at, size_t length) {
      return code_of([&] {
               EXPECT_TRUE(volume.read(slot, at, length) == file.bytes.substr(at, length)) << file.path << " at " << at;
             }) == 0;
    };
    if (reads(0, file.bytes.size() + 1)) return true;
    const uint64_t block_bytes = volume.layout().block_bytes();
    for (uint64_t at = 0; at < file.bytes.size();) {
      const format::FileExtent extent = volume.files().locate(slot, at);
      reads(at, extent.count * block_bytes);
      at = extent.end() * block_bytes;
    }
    return false;
  }

  std::mt19937 random_;
  std::vector<std::pair<SlotNumber, std::string>> directories_ = {{format::kRootDirectory, ""}};
  std::vector<File> files_;
  std::string sound_;
  uint64_t begin_ = 0, end_ = 0;
};

TEST(Overwritten, TheFirstMibCostsNoFileWithAnyBlockSize) {
  for (uint64_t block_bytes = kKiB; block_bytes <= 64 * kKiB; block_bytes *= 2) {
    SCOPED_TRACE(block_bytes);
    Victim victim({.block_bytes = block_bytes});
    victim.add_files(40, kMiB);
    victim.finish();
    victim.expect_all_back_after_first_mib(block_bytes == 2 * kKiB ? '\xff' : '\0');
  }
}

TEST(Overwritten, AVolumeKeepsItsSizeWhetherItGrewOrHasANeighbour) {
  for (const Setting& setting : {Setting{.grown_bytes = 40 * kMiB}, Setting{.device_bytes = 17 * kMiB},
                                 Setting{.block_bytes = kKiB, .grown_bytes = 20 * kMiB, .device_bytes = 30 * kMiB}}) {
    Victim victim(setting);
    victim.add_files(240, 2 * kMiB);
    victim.finish();
    victim.expect_all_back_after_first_mib();
  }
}

// A snapshot's pages lie at the very end, where no free block shows how far the volume reaches.
TEST(Overwritten, AGrownVolumeKeepsItsSizeAndItsSnapshots) {
  Victim victim({.grown_bytes = 20 * kMiB, .device_bytes = 30 * kMiB});
  victim.add_files(60, 200 * kKiB);
  const SnapshotId id = victim.volume.stack().snapshots.create("then");
  const TreeListing then = read_model(victim.volume.files()).listing();
  victim.add_files(60, 200 * kKiB);
  victim.finish();
  victim.expect_all_back_after_first_mib();
  victim.volume.open();
  EXPECT_EQ(difference(then, read_model(victim.volume.stack().snapshots.open(id)->files).listing()), "");
}

// The earlier volume's table and superblock may lie whole in the journal of the later one, or in its free space.
TEST(Overwritten, AnEarlierVolumeIsNotBroughtBack) {
  const std::array settings = {Setting{.device_bytes = 32 * kMiB}, Setting{32 * kMiB}, Setting{32 * kMiB, 64 * kKiB}};
  for (const Setting& earlier : settings) {
    Victim old(earlier);
    old.add_files(30, 2 * kMiB);
    const std::string& old_bytes = old.finish();
    for (const Setting& later : settings) {
      Victim victim(later, old_bytes, 2);
      victim.add_files(3, 9 * kKiB);
      victim.finish();
      victim.expect_all_back_after_first_mib();
    }
  }
}

TEST(Overwritten, AnImageInAFileIsNotTakenForTheVolume) {
  Victim inner({2 * kMiB}, {}, 9);
  inner.add_files(100, 200 * kKiB);
  std::string image = inner.finish();
  Victim victim({.grown_bytes = 48 * kMiB});
  victim.add_file(image);
  victim.add_file(image.replace(0, 272 * kKiB, 272 * kKiB, '\0'));
  victim.add_files(80, 13 * kMiB, 2);
  victim.volume.remount();
  victim.add_files(80, kMiB);
  victim.add_file(image);
  victim.finish();
  victim.expect_all_back_after_first_mib();
  victim.overwrite(0, std::string(16 * kMiB, '\0'));
  const Victim::Outcome outcome = victim.repair();
  EXPECT_EQ(outcome.missing + outcome.strangers, 0);
}

TEST(Overwritten, SixteenMibCostOnlyTheFilesThatLayThere) {
  const char* const wanted = std::getenv("HWFS_OVERWRITE_TRIALS");
  std::mt19937 random(1);
  // The last has no table block left when its start goes.
  for (const auto& [setting, files] :
       {std::pair(Setting{40 * kMiB, kKiB}, 400), {Setting{40 * kMiB}, 400}, {Setting{40 * kMiB, 8 * kKiB}, 400}}) {
    Victim victim(setting);
    victim.add_files(files, 26 * kMiB, 10);
    victim.finish();
    std::vector<uint64_t> offsets = {0, 4 * kKiB, 280 * kKiB, 24 * kMiB};
    for (int i = 0; i < (wanted != nullptr ? std::stoi(wanted) : 2); ++i)
      offsets.push_back(random() % (24 * kMiB >> i % 3 * 2));
    for (const uint64_t offset : offsets) {
      SCOPED_TRACE(fmt::format("{} blocks, from byte {}", setting.block_bytes, offset));
      victim.overwrite(offset, std::string(16 * kMiB, '\0'));
      EXPECT_EQ(victim.repair().missing, 0);
    }
    // Nothing shows just where noise ends, so it may cost the file that follows.
    victim.overwrite(0, random_bytes(16 * kMiB + 700, 1));
    EXPECT_LE(victim.repair().missing, 1);
  }
}

// Fails every write after the first few.
class DyingDevice final : public device::ImmediateDevice {
 public:
  DyingDevice(device::Device& device, int writes) : device_(device), writes_(writes) {}
  device::Geometry geometry() const override { return device_.geometry(); }

 private:
  int perform(const device::Request& request) override {
    if (!request.from.empty() && writes_-- <= 0) return EIO;
    device::RequestQueue(device_).run(request);
    return 0;
  }

  device::Device& device_;
  int writes_;
};

TEST(Overwritten, ARepairThatIsCutShortLosesNothingMore) {
  Victim victim({4 * kMiB, 2 * kKiB});
  victim.add_files(120, 2 * kMiB, 4);
  victim.finish();
  for (int writes = 0, code = EIO; code != 0 && !HasFailure(); ++writes) {
    SCOPED_TRACE(writes);
    victim.overwrite(0, std::string(3 * kMiB / 2, '\0'));
    DyingDevice dying(victim.volume.device(), writes);
    code = code_of([&] { check::repair_volume(dying); });
    EXPECT_EQ(victim.repair().missing, 0);
  }
}

// A repair finds the label of a stored volume by this rule.
TEST(Overwritten, GeometryFollowsFromSizeAsInTheFirstRelease) {
  const auto geometry = [](uint64_t size_bytes, uint64_t block_bytes) {
    const format::Label label = format::plan_label({.size_bytes = size_bytes, .block_bytes = block_bytes});
    return std::array{label.superblock_blocks, label.journal_half_blocks, label.table_piece_blocks, label.map_blocks};
  };
  EXPECT_THAT(geometry(16 * kMiB, 4 * kKiB), testing::ElementsAre(4, 192, 4, 1));
  EXPECT_THAT(geometry(kGiB, kKiB), testing::ElementsAre(4, 8240, 128, 546));
  EXPECT_THAT(geometry(kTiB, 64 * kKiB), testing::ElementsAre(4, 624, 2, 1));
}

}  // namespace
}  // namespace hwfs::test
