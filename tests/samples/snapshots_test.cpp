// Every release must read, delete and roll back to these snapshots. See README.md before changing an expectation.
#include <gmock/gmock.h>
#include <sys/stat.h>

#include "core/check/check.h"
#include "core/posix/stack.h"
#include "device/open_device.h"
#include "tests/support/model.h"
#include "tests/support/shell.h"

namespace hwfs::test {
namespace {

using Texts = std::map<std::string, std::string>;

Texts texts_of(posix::FileSystem& files) {
  const Model model = read_model(files);
  Texts texts;
  for (const auto& [name, slot] : model.files.at(model.root).children)
    texts[name] = model.files.at(slot).contents.read(0, kMiB);
  return texts;
}

Texts texts_at(const std::string& moment) {
  std::string pages(200 * kKiB, 'a');
  if (moment == "first") return {{"gone", "first"}, {"pages", pages}};
  for (size_t page = 0; page < 200; page += 2) pages[page * kKiB] = 'b';
  for (size_t page = 0; page < 200 && moment != "second"; page += 3) pages[page * kKiB] = 'c';
  return moment == "live" ? Texts{{"new", "live"}, {"pages", pages}} : Texts{{"pages", pages}};
}

class SnapshotSample : public ShellTest {
 protected:
  void expect(const std::string& image, const std::string& tree, const std::string& snapshots) {
    sh("tar -xJf $SOURCE/tests/samples/snapshots.tar.xz");
    const auto device = device::open_device(path(image), {});
    for (const device::Access access : {device::Access::read_only, device::Access::read_write}) {
      EXPECT_TRUE(check::check_volume(*device).is_clean());
      posix::Stack stack(*device, {.access = access});
      EXPECT_TRUE(texts_of(stack.files) == texts_at(tree));
      std::string listed;
      for (const snapshot::Info& info : stack.snapshots.catalog().list()) {
        listed += fmt::format("{} {};", info.name, info.created.seconds);
        EXPECT_TRUE(texts_of(stack.snapshots.open(info.id)->files) == texts_at(info.name)) << info.name;
      }
      EXPECT_EQ(listed, snapshots);
      if (access == device::Access::read_write) posix::roll_back(stack.engine, "first", true);
      stack.close();
    }
    posix::Stack stack(*device);
    stack.snapshots.remove("first");
    EXPECT_TRUE(texts_of(stack.files) == texts_at("first"));
    stack.close();
    EXPECT_TRUE(check::check_volume(*device).is_clean());
  }
};

TEST_F(SnapshotSample, Clean) { expect("clean.img", "live", "first 1000;second 2000;third 3000;"); }
TEST_F(SnapshotSample, Deleting) { expect("deleting.img", "live", "first 1000;third 3000;"); }
TEST_F(SnapshotSample, RollingBack) { expect("rolling-back.img", "second", "first 1000;second 2000;"); }

TEST_F(SnapshotSample, AVolumeOfTheFirstReleaseCanTakeOne) {
  sh("tar -xJf $SOURCE/tests/samples/version-1.tar.xz");
  for (const char* image : {"posix.img", "killed.img"}) {
    const auto device = device::open_device(path(image), {});
    posix::Stack stack(*device);
    const SnapshotId id = stack.snapshots.create("old");
    const auto listing = read_model(stack.files).listing();
    stack.files.create(stack.files.root(), "new", {.mode = S_IFREG});
    EXPECT_EQ(difference(listing, read_model(stack.snapshots.open(id)->files).listing()), "");
    stack.close();
    EXPECT_TRUE(check::check_volume(*device).is_clean());
  }
}

}  // namespace
}  // namespace hwfs::test
