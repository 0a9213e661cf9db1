// The programs that people use, on a real mount.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <csignal>

#include "tests/support/mount_test.h"
#include "tests/support/node_server.h"

namespace hwfs::test {
namespace {

struct Target {
  const char* name;
  const char* device;    // Null for a stripe over four servers.
  bool is_aged = false;  // Every page has been written, and the collector is at work.
};

// The plain image gets the work at full size, and the other devices in a small volume.
class RealWork : public MountTest, public testing::WithParamInterface<Target> {
 protected:
  bool is_plain_image() const { return device == "img"; }

  void prepare(const std::string& image_size) {
    device = GetParam().device != nullptr ? GetParam().device : nodes_.emplace(scratch()).array();
    mount_options = "pace=off";
    make_and_mount(is_plain_image() ? image_size : "64M");
    if (!GetParam().is_aged) return;
    sh("! cat /dev/zero >m/old; sync m/old; truncate -s -24M m/old; head -c 20M /dev/zero >m/new; sync m/new; rm m/*");
    ASSERT_GT(status_number("collections"), 0);
  }

 private:
  std::optional<FourNodes> nodes_;
};

INSTANTIATE_TEST_SUITE_P(
    On, RealWork,
    testing::Values(Target{"image", "img"}, Target{"ssd", "ssd:a,over_provisioning=0.07", true},
                    Target{"full_noisy_ssd", "ssd:a,controller.trim=off,over_provisioning=0.1,sata.bit_error_rate=2e-8",
                           true},
                    Target{"hdd", "hdd:a"}, Target{"raid_of_images", "raid0:a+b+c"},
                    Target{"raid_of_ssds", "raid0:ssd:a+ssd:b,stripe=16K"}, Target{"four_nodes", nullptr}),
    [](const auto& target) { return target.param.name; });

TEST_P(RealWork, TheSystemsHeadersComeBackTheSame) {
  ASSERT_TRUE(std::filesystem::exists("/usr/include/boost"));
  prepare("8G");
  const std::string tree = is_plain_image() ? "include" : "include/c++";
  sh(fmt::format("tar --format=posix --xattrs --acls -cf - -C /usr {} | tar --xattrs --acls -xpf - -C m", tree));
  remount();
  EXPECT_EQ(sh(fmt::format("diff -r --no-dereference /usr/{0} m/{0}", tree)), "");
  // Only root can give the copy its owners.
  EXPECT_EQ(sh(fmt::format("rsync -naHAXci {0} /usr/{1}/ m/{1}/", geteuid() == 0 ? "" : "--no-o --no-g", tree)), "");
  sh("rm -r m/include");
  unmount_and_check();
  EXPECT_THAT(sh("hwfs info --json " + device), testing::HasSubstr("\"files\": 0"));
}

TEST_P(RealWork, GitClonesThisProject) {
  if (run("test -e \"$SOURCE/.git\"").status != 0) GTEST_SKIP() << "the source is not a git checkout";
  prepare("256M");
  sh("git clone -q --no-hardlinks \"$SOURCE\" m/clone; git -C m/clone gc -q");
  remount();
  sh("git -C m/clone fsck --full --strict");
  EXPECT_EQ(sh("git -C m/clone status --porcelain"), "");
  unmount_and_check();
}

TEST_P(RealWork, SqliteKeepsItsDatabaseInBothJournalModes) {
  prepare("256M");
  const int rows = is_plain_image() ? 20000 : 2000;
  sh(fmt::format("rows={};", rows) + R"sh(for mode in delete wal; do
      { echo "pragma journal_mode=$mode; pragma mmap_size=100000000; create table t(k integer primary key, v blob);"
        echo "with recursive n(i) as (select 1 union all select i+1 from n where i<$rows) insert into t select i, randomblob(300) from n;"
        echo "create index by_v on t(v);"
        for i in $(seq $((rows / 400))); do echo "update t set v=randomblob(400) where k%997=$i;"; done
        echo "delete from t where k%2=0; vacuum;"
      } | sqlite3 -bail m/$mode.db
    done)sh");
  remount();
  EXPECT_EQ(sh("for db in m/*.db; do sqlite3 $db 'pragma integrity_check; select count(*) from t'; done"),
            fmt::format("ok\n{0}\nok\n{0}", rows / 2));
  unmount_and_check();
}

TEST_P(RealWork, FioVerifiesFourJobsAtOnce) {
  prepare("512M");
  const std::string fio =
      std::string("fio --size=") + (is_plain_image() ? "32M" : "6M") +
      " --directory=m --verify=crc32c --verify_fatal=1 --randseed=7 "
      "--name=sequential --rw=write --bs=1M --name=random --rw=randwrite --bsrange=512-64k "
      "--name=mapped --rw=randwrite --bs=4k --ioengine=mmap --name=direct --rw=randwrite --bs=16k --direct=1 "
      "--fsync=200";
  sh(fio);
  remount();
  sh("fio --verify_only" + fio.substr(3));
  unmount_and_check();
}

TEST_P(RealWork, KillingTheDaemonInMidWriteLosesNothingThatWasSynced) {
  prepare("512M");
  sh("head -c 3000000 /dev/urandom >source; : >synced");
  const int rounds = is_plain_image() ? 4 : 2;
  for (int round = 0; round < rounds; ++round) {
    // One writer syncs each file and then notes its name outside the mount; the other never stops.
    sh(fmt::format(R"sh(
      (for i in $(seq 1000); do dd if=source of=m/{0}.$i bs=70001 count=$((i % 40 + 1)) conv=fsync; echo {0}.$i >>synced; done) 2>/dev/null &
      (while dd if=source of=m/churn bs=64k conv=notrunc; do :; done) 2>/dev/null &
      for try in $(seq 3000); do grep -qx {0}.{1} synced && break; sleep 0.01; done
      kill -9 {2}; wait)sh",
                   round, 5 + 3 * round, daemon_pid()));
    unmount_and_check();
    mount();
    sh("for name in $(cat synced); do head -c $(((${name#*.} % 40 + 1) * 70001)) source | cmp - m/$name; done");
  }
  EXPECT_GE(std::stoi(sh("wc -l <synced")), 5 * rounds + 3 * rounds * (rounds - 1) / 2);
  unmount_and_check();
}

TEST_F(RootMountTest, BoostTakesLittleMoreSpaceThanOnExt2) {
  const auto growth = [&](const std::string& mount_command) {
    return std::stod(sh(mount_command + R"sh(
      used() { sync -f m; df --output=used m | tail -n 1; }
      before=$(used); cp -r /usr/include/boost m/; echo $(($(used) - before)); umount m)sh"));
  };
  const double ext2 = growth("mke2fs -q -t ext2 -b 4096 ext2.img 1G >/dev/null; mount -o loop ext2.img m");
  EXPECT_LE(growth("mkhwfs -q -b 4K img 1G; mount.hwfs img m"), 1.15 * ext2);
  sh("fsck.hwfs -n img");
}

}  // namespace
}  // namespace hwfs::test
