// Every block in use on a populated volume is damaged in turn, in each of four ways, and the volume is then read,
// checked and repaired. HWFS_CAMPAIGN_FILES sets the number of small files.
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <random>
#include <set>

#include "core/check/repair.h"
#include "core/format/list_blocks.h"
#include "core/posix/make_volume.h"
#include "device/ram_device.h"
#include "tests/support/errors.h"
#include "tests/support/random_bytes.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using posix::FileSystem;

// One thing that a user can read, and the blocks without which it is lost.
struct Fact {
  std::string name;
  std::function<std::string(FileSystem&)> read;
  std::set<BlockNumber> needs;
  bool is_contents = false;  // Even when it is lost, it must never read as something else.
  std::string value;
};

struct Target {
  std::string kind;
  size_t size_bytes = 0;
  BlockNumber block = BlockNumber::none;
};

struct Tally {
  int blocks = 0;
  int trials = 0;
  int reported = 0;
  int lossless = 0;
};

class Campaign : public testing::TestWithParam<uint32_t> {
 protected:
  Campaign() {
    // An earlier volume gives the labels older contents.
    remember();
    volume.crash();
    posix::make_volume(volume.device(), label);
    remember();
    volume.open();
    populate();
    add_facts(volume.root());
    for (Fact& fact : facts) fact.value = fact.read(volume.files());
    volume.close();
    remember();
    add_other_targets();
  }

  void remember() { history.emplace_back(as_text(bytes)); }

  void populate() {
    const SlotNumber outer = volume.make_directory(volume.root(), "outer");
    const SlotNumber inner = volume.make_directory(outer, "inner");
    const SlotNumber big = volume.create("big");
    const SlotNumber middling = volume.create("middling");
    volume.files().create(outer, "link", {.mode = S_IFLNK | 0777, .link_target = std::string(300, 't')});
    volume.files().link(big, inner, "again");
    std::vector<SlotNumber> small;
    for (int round = 0; round < 3; ++round) {
      for (int i = 0; i < file_count / 3; ++i) {
        const std::string name = fmt::format("{}-{}-{}", round, i, std::string(i % 3 * size_t{100}, 'n'));
        small.push_back(volume.files().create(i % 2 == 0 ? outer : inner, name, {.mode = S_IFREG | 0644}).slot);
        volume.write(small.back(), 0, random_bytes(i % 4 * block_bytes / 3, random()));
      }
      for (const uint64_t position : {0, 1, 3, 1100}) {
        volume.write(big, (position * shape.inode_pointers + 11) * block_bytes,
                     random_bytes(3 * block_bytes, random()));
      }
      volume.write(middling, 0, random_bytes(14 * block_bytes + 5, random()));
      volume.files().set_xattr(small[round], "user.note", random_bytes(100, random()));
      volume.files().sync();
      remember();
      volume.close();
      remember();
      volume.open();
      remember();
    }
  }

  ConstBytes contents_of(BlockNumber block) { return bytes.subspan(volume.offset_of(block), block_bytes); }
  format::Slot stored_slot(SlotNumber number) {
    return load<format::Slot>(contents_of(slot_block(number)),
                              raw(number) % shape.slots_per_block * sizeof(format::Slot));
  }

  BlockNumber slot_block(SlotNumber number) {
    const uint32_t index = raw(number) / shape.slots_per_block;
    if (index < shape.superblock_blocks) return format::kSuperblockStart + index;
    const format::Slot file = stored_slot(format::kSlotFile);
    uint32_t rest = index - shape.superblock_blocks;
    if (rest < shape.direct_pointers) return add_target("slots", file.direct[rest]);
    rest -= shape.direct_pointers;
    const BlockNumber inode = chain("slot file's pointers", file.root_inode).at(rest / shape.inode_pointers);
    return add_target("slots", format::address_at(contents_of(inode), shape, rest % shape.inode_pointers));
  }

  BlockNumber add_target(const std::string& kind, BlockNumber block) {
    if (block != BlockNumber::none) targets.emplace(volume.offset_of(block), Target{kind, block_bytes, block});
    return block;
  }

  std::map<uint32_t, BlockNumber> chain(const std::string& kind, BlockNumber block) {
    std::map<uint32_t, BlockNumber> places;
    for (; block != BlockNumber::none; block = format::link_of(contents_of(block))) {
      places[load<format::PointerHeader>(contents_of(block)).position] = add_target(kind, block);
    }
    return places;
  }

  // What the file's byte at `offset` depends on. The slots of the superblock have a second copy, and need nothing.
  std::set<BlockNumber> needs_of(SlotNumber slot, uint64_t offset, const std::string& kind) {
    std::set<BlockNumber> needs = {slot_block(slot), add_target(kind, volume.block_of(slot, offset))};
    chain("double-indirect", volume.slot(slot).root_double_indirect);
    for (const auto& [position, block] : chain("inode", volume.slot(slot).root_inode)) {
      const uint64_t index = offset / block_bytes;
      if (index >= shape.direct_pointers && (index - shape.direct_pointers) / shape.inode_pointers == position)
        needs.insert(block);
    }
    return needs;
  }

  void add_facts(SlotNumber slot) {
    const posix::Stat stat = volume.files().stat(slot);
    const auto add = [&](const std::string& what, std::set<BlockNumber> needs, auto read, bool is_contents = false) {
      facts.push_back({fmt::format("{} of slot {}", what, slot), read, std::move(needs), is_contents});
    };
    add("status", S_ISLNK(stat.attributes.mode) ? needs_of(slot, 0, "link target") : std::set{slot_block(slot)},
        [=](FileSystem& files) {
          const posix::Stat now = files.stat(slot);
          const uint32_t mode = now.attributes.mode;
          return fmt::format("{} {} {}", mode, S_ISDIR(mode) ? 0 : now.size_bytes,
                             S_ISLNK(mode) ? files.read_link(slot) : "");
        });
    if (const SlotNumber file = volume.slot(slot).attribute_file; file != SlotNumber::none) {
      std::set<BlockNumber> needs = needs_of(file, 0, "extended attributes");
      needs.insert(slot_block(slot));
      add("attributes", needs, [=](FileSystem& files) { return files.xattrs(slot)["user.note"]; });
    }
    for (uint64_t offset = 0; S_ISREG(stat.attributes.mode) && offset < stat.size_bytes;) {
      add(
          fmt::format("byte {}", offset), needs_of(slot, offset, "file data"),
          [=, size = block_bytes](FileSystem& files) {
            std::string read(size, '?');
            return read.substr(0, files.read(slot, offset, std::as_writable_bytes(std::span(read))));
          },
          true);
      const bool is_hole = volume.block_of(slot, offset) == BlockNumber::none;
      offset = is_hole ? volume.files().seek(slot, offset, engine::SeekTarget::data) : offset + block_bytes;
    }
    if (S_ISDIR(stat.attributes.mode)) add_names(slot);
  }

  void add_names(SlotNumber directory) {
    volume.files().list(directory, 2, [&](const posix::ListedName& listed) {
      std::set<BlockNumber> needs = needs_of(directory, listed.next_offset, "directory");
      needs.insert(
          {slot_block(listed.slot), listed.type == S_IFLNK ? volume.block_of(listed.slot, 0) : BlockNumber::none});
      const std::string name(listed.name);
      facts.push_back({"name " + name,
                       [=](FileSystem& files) {
                         return fmt::format("{}", files.lookup(directory, name).value_or(posix::Stat{}).slot);
                       },
                       needs});
      add_facts(listed.slot);
      return true;
    });
  }

  void add_other_targets() {
    const format::Layout& layout = volume.layout();
    chain("freelist", load<format::SuperblockHeader>(contents_of(format::kSuperblockStart)).freelist);
    for (const SlotNumber owner : {format::kSlotFile, format::kSlotFileShadow}) {
      chain("slot file's pointers", stored_slot(owner).root_inode);
      chain("slot file's pointers", stored_slot(owner).root_double_indirect);
    }
    for (size_t copy = 0; copy < format::kCopies; ++copy) {
      targets[format::Layout::label_offset_bytes(copy)] = {"label", format::kHeaderBytes};
      targets[layout.state_offset_bytes(copy)] = {"state", format::kHeaderBytes};
      targets[layout.record_offset_bytes(copy)] = {"commit record", format::kHeaderBytes};
      for (uint32_t i = 0; i < 2; ++i)
        targets[volume.offset_of(layout.journal_half(copy) + i)] = {"journal", block_bytes};
    }
    const auto add_copies = [&](const std::string& kind, const format::Homes& homes) {
      for (const DeviceBlock copy : {homes.home, homes.backup}) targets[volume.offset_of(copy)] = {kind, block_bytes};
    };
    for (uint32_t i = 0; i < shape.superblock_blocks; ++i)
      add_copies("superblock", layout.homes_of(format::kSuperblockStart + i));
    for (uint32_t i = 0; i < label.map_blocks; ++i) add_copies("checksum map", layout.homes_of_map_block(i));
    for (uint32_t i = 0; i < layout.table_block_count(); ++i) {
      const format::Homes homes = layout.homes_of_table_block(i);
      if (!is_zero(bytes.subspan(volume.offset_of(homes.home), block_bytes))) add_copies("checksum table", homes);
    }
  }

  // A flipped bit, zeros, the older contents, and another block. Those that would change nothing are left out.
  std::vector<std::string> damaged_forms(uint64_t offset, size_t size_bytes) {
    const std::string good = history.back().substr(offset, size_bytes);
    std::vector<std::string> forms = {good, std::string(size_bytes, '\0'), good, good};
    char& flipped = forms[0][random() % size_bytes];
    flipped = static_cast<char>(flipped ^ 1 << random() % 8);
    for (auto old = history.rbegin(); old != history.rend() && forms[2] == good; ++old)
      forms[2] = old->substr(offset, size_bytes);
    while (forms[3] == good)
      forms[3] = history.back().substr(std::next(targets.begin(), static_cast<int>(random() % targets.size()))->first,
                                       size_bytes);
    std::erase(forms, good);
    return forms;
  }

  // Passes `differs` each fact that does not read as it did, with its errno value or 0.
  void compare_facts(const std::function<void(const Fact&, int)>& differs) {
    posix::Stack stack(volume.device(), {.access = device::Access::read_only});
    for (const Fact& fact : facts) {
      std::string value;
      const int code = code_of([&] { value = fact.read(stack.files); });
      if (code != 0 || value != fact.value) differs(fact, code);
    }
  }

  void run_trial(const Target& target, Tally& tally) {
    const int code =
        code_of([&] { compare_facts([](const Fact& fact, int met) { EXPECT_EQ(met, EIO) << fact.name; }); });
    EXPECT_TRUE(code == 0 || (code == EIO && target.kind == "label")) << "mounting gives " << code;
    const check::RepairReport report = check::repair_volume(volume.device());
    EXPECT_EQ(volume.problems(), "") << report.obstacle;
    // A power cut can tear a copy of the state, and a clean volume needs nothing from its journal.
    EXPECT_TRUE(!report.repaired.empty() || target.kind == "state" || target.kind == "journal");
    bool is_lossless = true;
    compare_facts([&](const Fact& fact, int met) {
      is_lossless = false;
      EXPECT_TRUE(target.block != BlockNumber::none && fact.needs.contains(target.block)) << fact.name << " is lost";
      EXPECT_TRUE(met != 0 || !fact.is_contents) << fact.name << " is wrong";
    });
    ++tally.trials;
    tally.reported += report.repaired.empty() ? 0 : 1;
    tally.lossless += is_lossless ? 1 : 0;
  }

  const size_t block_bytes = GetParam();
  const char* const files_wanted = std::getenv("HWFS_CAMPAIGN_FILES");
  const int file_count = files_wanted != nullptr ? std::stoi(files_wanted) : 66;
  const format::VolumePlan plan{(1024 + 2 * file_count) * block_bytes, format::Profile::posix, block_bytes};
  const format::Label label = format::plan_label({plan.size_bytes, plan.profile, block_bytes, 4, "second", Uuid{1}});
  const format::Shape shape{label};
  TestVolume volume{plan};
  const Bytes bytes = static_cast<device::RamDevice&>(volume.device()).contents();
  std::mt19937 random{1};
  std::vector<std::string> history;
  std::vector<Fact> facts;
  std::map<uint64_t, Target> targets;  // By their offset on the device.
};

TEST_P(Campaign, NoDamagedBlockGivesAWrongByteOrCostsWhatDidNotDependOnIt) {
  const auto engine_blocks =
      std::ranges::count_if(targets, [](const auto& target) { return target.second.block != BlockNumber::none; });
  ASSERT_EQ(engine_blocks + raw(shape.first_free_block()), check::check_volume(volume.device()).used_blocks);
  std::map<std::string, Tally> tallies;
  for (const auto& [offset, target] : targets) {
    ++tallies[target.kind].blocks;
    for (int form = 0; const std::string& damaged : damaged_forms(offset, target.size_bytes)) {
      SCOPED_TRACE(fmt::format("{} at byte {}, damage {}", target.kind, offset, form++));
      copy_bytes(text_bytes(history.back()), bytes);
      volume.poke(offset, damaged);
      run_trial(target, tallies[target.kind]);
      if (HasFailure()) return;
    }
  }
  for (const auto& [kind, tally] : tallies) {
    fmt::print("{:22}{:6} blocks{:6} trials{:6} reported{:6} lossless\n", kind, tally.blocks, tally.trials,
               tally.reported, tally.lossless);
  }
}

INSTANTIATE_TEST_SUITE_P(BlockBytes, Campaign, testing::Values(1024, 4096));

}  // namespace
}  // namespace hwfs::test
