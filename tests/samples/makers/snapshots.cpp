// Makes the images of snapshots.tar.xz in the working directory: see ../README.md. No command stops in these states.
#include <gtest/gtest.h>

#include "device/open_device.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

TestVolume make_history(const std::string& name) {
  TestVolume volume({.size_bytes = 2 * kMiB, .block_bytes = 1024},
                    device::open_device(name, {.create_bytes = 2 * kMiB}));
  const SlotNumber pages = volume.create("pages", std::string(200 * kKiB, 'a'));
  volume.create("gone", "first");
  volume.stack().snapshots.create("first");
  volume.files().unlink(volume.root(), "gone");
  for (uint64_t page = 0; page < 200; page += 2) volume.write(pages, page * kKiB, "b");
  volume.seconds = 2000;
  volume.stack().snapshots.create("second");
  for (uint64_t page = 0; page < 200; page += 3) volume.write(pages, page * kKiB, "c");
  volume.seconds = 3000;
  volume.stack().snapshots.create("third");
  volume.create("new", "live");
  volume.remount();
  return volume;
}

TEST(Samples, OfSnapshots) {
  make_history("clean.img").close();

  TestVolume deleting = make_history("deleting.img");
  deleting.stack().snapshots.start_deletion("second");
  ASSERT_FALSE(deleting.stack().snapshots.step_deletion());
  ASSERT_TRUE(deleting.stack().snapshots.catalog().has_deletions());
  deleting.files().sync();

  TestVolume rolling_back = make_history("rolling-back.img");
  rolling_back.volume().set_feature(&format::Label::incompatible_features, format::kRollbackFeature, true);
  rolling_back.stack().snapshots.catalog().begin_rollback(rolling_back.stack().snapshots.find("second").id);
  rolling_back.files().sync();
}

}  // namespace
}  // namespace hwfs::test
