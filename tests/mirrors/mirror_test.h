#pragma once

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "tests/support/mount_test.h"

namespace hwfs::test {

// A test with a tree of files in "tree", and a mirror of "a" and "b" unless it names another.
class MirrorTest : public MountTest {
 protected:
  void SetUp() override {
    MountTest::SetUp();
    device = "raid1:a+b";
    sh("mkdir -p tree/d; for i in {1..30}; do head -c $((i * i * 500)) /dev/urandom >tree/d/$i; done");
  }

  void make(const std::string& size = "40M") { sh(fmt::format("mkhwfs -q -d tree {} {}", test::quoted(device), size)); }

  // The same change to the mount and to "tree".
  void add_file(const std::string& name) {
    sh(fmt::format("head -c 1M /dev/urandom | tee tree/{0} >m/{0}; sync m/{0}", name));
  }

  // Mounts only these members, and writes a file.
  void add_file_degraded(const std::string& members, const std::string& name) {
    sh(fmt::format("mount.hwfs {} m -o degraded", test::quoted(members)));
    add_file(name);
    sh("hwfs umount m");
  }

  // It has every file by itself, and is only read.
  void expect_whole(const std::string& members) {
    SCOPED_TRACE(members);
    sh(fmt::format("rm -rf copy; hwfs get {0} / copy; diff -r tree copy; fsck.hwfs -fn {0}", test::quoted(members)));
  }

  // The mount's members, as in "in sync,failed".
  std::string states() { return sh(kStates); }
  void await_states(const std::string& wanted) {
    sh(fmt::format("for try in {{1..3000}}; do [[ $({}) == '{}' ]] && exit; sleep 0.02; done; false", kStates, wanted));
  }

 private:
  static constexpr const char* kStates =
      R"sh(hwfs stats m --json | grep -oE '"state": "(in sync|rebuilding|stale|failed|missing)"' | cut -d'"' -f4 | paste -sd,)sh";
};

}  // namespace hwfs::test
