#include <gmock/gmock.h>
#include <sched.h>
#include <sys/mount.h>

#include "device/base/mount_table.h"

namespace {

// A new mount namespace keeps a copy of every mount alive. Some tests make one, so tests that run side by side must not
// see each other's mounts. Only root can do either.
void enter_own_mount_namespace() {
  if (unshare(CLONE_NEWNS) != 0 || mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) != 0) return;
  for (const hwfs::MountEntry& copy : hwfs::read_mount_table()) {
    if (copy.is_hwfs()) umount2(copy.directory.c_str(), UMOUNT_NOFOLLOW);
  }
}

}  // namespace

int main(int count, char** arguments) {
  enter_own_mount_namespace();
  testing::InitGoogleMock(&count, arguments);
  return RUN_ALL_TESTS();
}
