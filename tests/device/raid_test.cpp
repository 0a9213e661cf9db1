#include <gmock/gmock.h>

#include "device/raid/raid0.h"
#include "tests/device/lossy_disk.h"
#include "tests/device/rig.h"
#include "tests/support/scratch.h"
#include "tests/support/shuffling_device.h"

namespace hwfs::test {
namespace {

namespace fs = std::filesystem;
using device::Operation;
using device::Purpose;
using testing::AllOf;
using testing::HasSubstr;

class Raid : public testing::Test {
 protected:
  Raid() {
    write_at(*device::open_device(array("abc") + ",stripe=4K", {.create_bytes = contents.size()}), 0, contents);
  }

  // Each letter is a member.
  std::string path(char letter) const { return scratch_.path(std::string(1, letter) + ".img"); }
  std::string array(std::string_view letters) const {
    std::string name = "raid0";
    for (const char letter : letters) name += (name.size() == 5 ? ":" : "+") + path(letter);
    return name;
  }

  std::string refusal_changing_nothing(std::string_view letters, const device::OpenOptions& options = {}) const {
    const auto before = all_files();
    const std::string message = refusal(array(letters), options);
    EXPECT_TRUE(all_files() == before);
    return message;
  }

  const std::string contents = random_bytes(240 * kKiB, 1);

 private:
  std::map<std::string, std::string> all_files() const {
    std::map<std::string, std::string> files;
    for (const auto& entry : fs::directory_iterator(scratch_.directory()))
      files[entry.path()] = read_file(entry.path());
    return files;
  }

  Scratch scratch_;
};

TEST_F(Raid, StripesOverItsMembersAndAssemblesInAnyOrder) {
  EXPECT_EQ(read_file(path('b')).substr(kMiB + 4096, 4096), contents.substr(4 * 4096, 4096));
  for (const char* order : {"abc", "cab", "bca", "cba"}) {
    EXPECT_TRUE(read_at(*device::open_device(array(order), {}), 0, contents.size()) == contents) << order;
  }
  EXPECT_EQ(refusal_changing_nothing("abc"), "");
}

TEST(RaidOfRealDisks, TakesMoreReadsThanItsMembersDoWithoutWaiting) {
  constexpr uint64_t kBytes = 256 * kKiB;
  size_t ended = 0;
  std::vector<device::raid::Member> members;
  for (const char* name : {"a", "b"}) {
    auto disk = std::make_unique<ShufflingDevice>(2 * kMiB);
    disk->on_request = [&ended](const device::Request&) { return ++ended, 0; };
    members.push_back({name, "ram", std::move(disk)});
  }
  device::EventClock clock;
  device::raid::Raid0 array(device::raid::MemberSet::create(members, 4096), device::Access::read_write, clock, {});
  const std::string contents = random_bytes(kBytes, 1);
  write_at(array, 0, contents);

  ended = 0;
  ByteVector bytes(kBytes);
  array.submit(device::Request::read(0, bytes));
  device::Request write = device::Request::write(kBytes, text_bytes("beside the reads"));
  write.tag = 1;
  array.submit(write);
  EXPECT_EQ(ended, 0U);
  EXPECT_EQ(array.collect().error, 0);
  EXPECT_EQ(array.collect().error, 0);
  EXPECT_TRUE(as_text(bytes) == contents);
}

TEST_F(Raid, RefusesAWrongMemberByName) {
  EXPECT_THAT(refusal_changing_nothing("ac"), HasSubstr("member 2 of 3 is missing (it was made as b.img)"));
  EXPECT_THAT(refusal_changing_nothing("abz"), HasSubstr("z.img does not exist"));
  EXPECT_THAT(refusal_changing_nothing("aba"), HasSubstr("a.img is given twice"));
  fs::copy_file(path('a'), path('d'));
  EXPECT_THAT(refusal_changing_nothing("abd"), AllOf(HasSubstr("a.img and"), HasSubstr("d.img are both member 1")));
  write_at(*device::open_device(array("xy"), {.create_bytes = kMiB}), 0, "other");
  EXPECT_THAT(refusal_changing_nothing("xbc"), HasSubstr("x.img belongs to another array"));
  write_file(path('n'), "notes");
  EXPECT_THAT(refusal_changing_nothing("abn"), HasSubstr("n.img is no member"));
  EXPECT_THAT(refusal(array("abc") + ",stripe=8K"), HasSubstr("made with a stripe of 4 KiB"));
  fs::resize_file(path('c'), fs::file_size(path('c')) - 8192);
  EXPECT_THAT(refusal_changing_nothing("abc"), HasSubstr("c.img is 8 KiB shorter"));
}

TEST_F(Raid, RefusesAMemberCopiedBeforeOrDuringALaterUse) {
  fs::copy_file(path('b'), path('o'));
  auto device = device::open_device(array("abc"), {});
  write_at(*device, 0, "newer");
  fs::copy_file(path('b'), path('p'));
  device.reset();
  EXPECT_THAT(refusal_changing_nothing("aoc"), HasSubstr("o.img is stale"));
  EXPECT_THAT(refusal_changing_nothing("pac"), HasSubstr("p.img is stale"));
}

TEST_F(Raid, RefusesAMemberOfACopyThatWentItsOwnWay) {
  for (const char letter : {'a', 'b', 'c'}) fs::copy_file(path(letter), path(static_cast<char>(letter + 3)));
  for (const char* members : {"abc", "def"}) write_at(*device::open_device(array(members), {}), 0, members);
  EXPECT_THAT(refusal_changing_nothing("abf"), HasSubstr("f.img is stale"));
}

TEST_F(Raid, IsMadeOverOtherDataOnlyByForce) {
  write_file(path('n'), std::string(2 * kMiB, 'n'));
  EXPECT_THAT(refusal_changing_nothing("nz", {.create_bytes = kMiB}), HasSubstr("n.img holds data; use -F"));
  EXPECT_THAT(refusal_changing_nothing("az", {.create_bytes = kMiB}), HasSubstr("a.img is a member of an array"));
  EXPECT_EQ(refusal_changing_nothing("an", {.purpose = Purpose::format_by_force}), "");
  write_at(*device::open_device(array("an"), {.purpose = Purpose::format_by_force}), 0, "forced");
  EXPECT_EQ(read_at(*device::open_device(array("na"), {}), 0, 6), "forced");
}

TEST_F(Raid, GrowsWithItsMembers) {
  auto device = device::open_device(array("abc"), {});
  device->grow(kMiB);
  write_at(*device, kMiB - 3, "end");
  device.reset();
  device = device::open_device(array("abc"), {});
  EXPECT_TRUE(read_at(*device, 0, contents.size()) + read_at(*device, kMiB - 3, 3) == contents + "end");
}

TEST_F(Raid, OutlivesDamageToTheStartOfAMember) {
  write_at(*device::open_device(path('b'), {}), 0, std::string(512 * kKiB, 'x'));
  EXPECT_TRUE(read_at(*device::open_device(array("abc"), {}), 0, contents.size()) == contents);
}

TEST(RaidLabels, NoRunOfPowerCutsMakesAMemberStale) {
  using namespace device::raid;
  std::array<LossyDisk, 3> disks;
  const auto attach_all = [&] {
    std::vector<Member> members;
    for (LossyDisk& disk : disks) {
      members.push_back({"member", "image", disk.attach()});
      members.back().device->grow(kDataOffsetBytes + 4096);
      read_label(members.back());
    }
    return members;
  };
  auto blank = attach_all();
  MemberSet::create(blank, 4096).advance_generation();
  std::mt19937_64 random(1);
  for (int cut = 0; cut < 2000; ++cut) {
    auto members = attach_all();
    MemberSet set = MemberSet::assemble(members);
    disks[random() % disks.size()].fail_after(random() % 5);
    ASSERT_EQ(code_of([&] { set.advance_generation(); }), EIO);
    for (LossyDisk& disk : disks) disk.cut_power(random);
  }
}

TEST(RaidTiming, MembersOverlapAndRequestsAreDeliveredInOrder) {
  const Load load{Operation::read, 256 * kKiB, 100, 8};
  EXPECT_NEAR(
      mb_per_s(*open_hollow("raid0:ssd:,size=1G+ssd:,size=1G"), load) / mb_per_s(*open_hollow("ssd:,size=1G"), load), 2,
      0.1);

  const auto unequal = open_hollow("raid0:ddr2:2M,read_latency_ns=9000+ddr2:2M,stripe=512");
  unequal->submit({Operation::read, 0, 0, 512});
  unequal->submit({Operation::read, 1, 512, 512});
  const device::Completion slow = unequal->collect();
  const device::Completion quick = unequal->collect();
  EXPECT_EQ(std::pair(slow.tag, quick.tag), std::pair(0U, 1U));
  EXPECT_TRUE(quick.ended_at == slow.ended_at);
}

}  // namespace
}  // namespace hwfs::test
