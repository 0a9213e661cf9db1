// Requests in flight on a real mount. A server that is frozen holds them there.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <unistd.h>

#include <csignal>
#include <future>

#include "device/base/descriptor.h"
#include "device/base/page_aligned.h"
#include "tests/support/mount_test.h"
#include "tests/support/node_server.h"

namespace hwfs::test {
namespace {

class FrozenServer : public MountTest {
 protected:
  // Leaves eight direct reads, a cold lookup and an fsync waiting. Each writes its exit status to a file of its own.
  void start_requests() {
    sh("truncate -s 64M img");
    server.emplace(scratch(), NodeServer::Program::nbdkit, "node", "file img");
    device = "nbd+unix:///?socket=node.sock,lease_s=120";
    make_and_mount("");
    sh("head -c 1M /dev/urandom | tee original >m/file; mkdir m/cold; echo far >m/cold/file");
    remount();
    sh("head -c 64K m/file >/dev/null; stat m/cold >/dev/null; echo kept >m/synced; sync m/synced");
    const uint64_t reads = status_number("reads");
    const uint64_t syncs = status_number("sync");
    server->freeze();
    sh(R"sh(
      start() { { status=0; "${@:2}" || status=$?; echo $status >$1.ending; mv $1.ending $1.ended; } >$1.out 2>/dev/null </dev/null & }
      for i in {1..8}; do start read$i dd if=m/file iflag=direct bs=4K skip=$((i * 29)) count=1; done
      start lookup cat m/cold/file
      echo more >m/synced
      start sync dd of=m/synced oflag=append conv=notrunc,fsync count=0)sh");
    while (status_number("reads") < reads + 9 || status_number("sync") == syncs) {
      if (run("ls *.ended").status == 0) throw std::runtime_error("a request did not wait for the server");
    }
  }

  // The exit statuses, each once.
  std::string wait_for_statuses() {
    return sh("until (($(ls | grep -c ended) == 10)); do sleep 0.01; done; sort -u *.ended");
  }

  void expect_right_bytes() {
    sh("for i in {1..8}; do dd if=original bs=4K skip=$((i * 29)) count=1 status=none | cmp - read$i.out; done");
  }

  void TearDown() override {
    if (server && server->id() != 0) server->thaw();
    MountTest::TearDown();
  }

  std::optional<NodeServer> server;
};

TEST_F(FrozenServer, HoldsUpOnlyTheRequestsThatNeedIt) {
  start_requests();
  EXPECT_EQ(sh("stat -f m >/dev/null; echo new >m/new; mv m/new m/moved; ls m | grep -c moved; rm m/moved"), "1");
  EXPECT_EQ(sh("ls | grep -c ended || :"), "0");
  server->thaw();
  EXPECT_EQ(wait_for_statuses(), "0");
  expect_right_bytes();
  EXPECT_EQ(sh("cat lookup.out"), "far");
  unmount_and_check();
}

TEST_F(FrozenServer, ASignalLetsTheRequestsInFlightFinish) {
  start_requests();
  auto stopped = std::async(std::launch::async, [&] { stop_daemon(SIGTERM); });
  EXPECT_EQ(stopped.wait_for(std::chrono::milliseconds(300)), std::future_status::timeout);
  server->thaw();
  stopped.get();
  wait_for_statuses();
  expect_right_bytes();
  EXPECT_THAT(sh("fsck.hwfs -n " + test::quoted(device)), testing::Not(testing::HasSubstr("not unmounted cleanly")));
  mount();
  EXPECT_EQ(sh("cat m/synced"), "more");
}

TEST_F(FrozenServer, CallersThatAreKilledAndALazyUnmountLoseNothing) {
  start_requests();
  const pid_t daemon = daemon_pid();
  sh("for file in /proc/[0-9]*/fd/0; do [[ $(readlink $file) != $PWD/m/file ]] || kill -9 $(cut -d/ -f3 <<<$file); "
     "done");
  sh("fusermount3 -uz m");
  server->thaw();
  EXPECT_EQ(wait_for_statuses(), "0\n137");
  sh(fmt::format("tail --pid={} -s 0.02 -f /dev/null", daemon));
  mount();
  EXPECT_EQ(sh("cmp original m/file; cat m/synced"), "more");
  unmount_and_check();
}

TEST_F(FrozenServer, WhenItDiesEveryRequestInFlightFails) {
  start_requests();
  server->stop(SIGKILL);
  EXPECT_EQ(wait_for_statuses(), "1");
  EXPECT_EQ(run("hwfs umount m").status, 1);
  EXPECT_EQ(sh("fsck.hwfs -n img >/dev/null; hwfs cat img /synced"), "kept");
}

using Overlap = MountTest;

// The kernel sends no FSYNC after such a write.
TEST_F(Overlap, AnAsynchronousDirectWriteWithODsyncIsDurable) {
  make_and_mount();
  sh("head -c 64K /dev/zero >m/file; sync m/file");
  sh(
      fmt::format("fio --name=one --filename=m/file --rw=write --bs=64k --size=64k --direct=1 --ioengine=libaio "
                  "--sync=dsync --buffer_pattern=0x78 --invalidate=0 && kill -9 {}",
                  daemon_pid()));
  sh("fusermount3 -uz m");
  EXPECT_EQ(sh("hwfs cat img /file | tr -d x | wc -c"), "0");
}

TEST_F(Overlap, APreallocationThatIsStoppedPartWayShowsItsTrueSize) {
  make_and_mount("4G", "-b 1K");
  run("fallocate -l 3G m/a & fallocate -l 3G m/b; wait");
  const std::string sizes = sh("stat -c %s m/a m/b");
  remount();
  EXPECT_EQ(sh("stat -c %s m/a m/b"), sizes);
  sh("rm m/a m/b; fallocate -l 3G m/c; rm m/c; fallocate -l 3G m/d");
  unmount_and_check();
}

TEST_F(Overlap, ASeekOverALongPreallocationReadsEachInodeBlockOnce) {
  device = "link:img,latency_us=50";
  mount_options = "cache=1M";
  make_and_mount("600M", "-b 1K");
  sh("fallocate -l 500M m/file; echo data | dd of=m/file bs=1M seek=490 conv=notrunc status=none");
  remount();
  const Descriptor file(open(path("m/file").c_str(), O_RDONLY | O_CLOEXEC));
  EXPECT_EQ(lseek(file.get(), 1, SEEK_DATA), 490 * kMiB);
  EXPECT_LT(status_number("reads"), 3000);  // It has 2,134.
  EXPECT_EQ(lseek(file.get(), 491 * kMiB, SEEK_DATA), -1);
  EXPECT_EQ(lseek(file.get(), 77, SEEK_HOLE), 77);
}

TEST_F(Overlap, TheBytesOfARefusedWriteCannotBeRead) {
  make_and_mount("12M");
  sh("truncate -s 1M m/file; head -c 64K /dev/zero >m/spare; ! cat /dev/zero >m/filler; sync m/filler");
  for (const char* size : {"64K", "70000"}) {
    expect_refusal(
        fmt::format("yes | dd of=m/file bs={} count=1 seek=1 iflag=fullblock conv=notrunc status=none", size), 1,
        "No space");
    sh("cmp -n 1M m/file /dev/zero");
  }
  sh("rm m/spare");
  expect_refusal("dd if=/dev/zero of=m/direct bs=1M count=1 oflag=direct status=none", 1, "No space");
}

TEST_F(Overlap, ManyFilesThatAreOpenedAtOnceAreEachReadOnce) {
  device = "link:img,latency_us=20000";
  make_and_mount();
  sh("for i in {1..48}; do head -c 128K /dev/zero >m/$i; done");
  remount();
  sh("ls -l m >/dev/null; for i in {1..48}; do cat m/$i >/dev/null & done; wait");
  EXPECT_LT(status_number("read_bytes"), 48 * 128 * kKiB * 5 / 4);
}

class EveryDevice : public MountTest, public testing::WithParamInterface<const char*> {};

TEST_P(EveryDevice, KeepsSeveralRequestsAtTheDeviceAndTheirBytesApart) {
  device = GetParam();
  make_and_mount();
  sh("fio --name=deep --directory=m --size=4M --rw=randwrite --bs=6k --direct=1 --ioengine=libaio --iodepth=16 "
     "--verify=crc32c --verify_state_save=0 --fsync=100 --numjobs=2");
  remount();
  sh("fio --name=deep --filename=m/deep.0.0 --size=4M --rw=randread --direct=1 --ioengine=libaio --iodepth=16");
  EXPECT_GE(status_number("greatest"), 4);
  unmount_and_check();
}

INSTANTIATE_TEST_SUITE_P(, EveryDevice,
                         testing::Values("ssd:a.ssd,nand.read_us=3000", "link:ssd:a.ssd,latency_us=2000",
                                         "raid0:ssd:a.ssd,nand.read_us=3000+b.img,stripe=8K"));

class RacingReads : public MountTest, public testing::WithParamInterface<const char*> {};

// The file only ever holds 'a', 'b' and holes, and its blocks keep going to a file of 'x'.
TEST_P(RacingReads, GetOldBytesOrNewButNeverAnotherFilesOrAnError) {
  device = GetParam();
  make_and_mount("16M");
  sh("head -c 512K /dev/zero | tr '\\0' a >a; tr a b <a >b; tr a x <a >x; cp a m/file");
  std::atomic<bool> has_ended = false;
  const auto read_on = [&](uint32_t seed) {
    const Descriptor file(open(path("m/file").c_str(), O_RDONLY | O_DIRECT));
    std::minstd_rand random(seed);
    ByteVector storage;
    const Bytes buffer = page_aligned(storage, 64 * kKiB);
    uint64_t read_bytes = 0;
    while (!has_ended) {
      const ssize_t count = pread(file.get(), buffer.data(), buffer.size(), static_cast<off_t>(random() % 128 * 4096));
      EXPECT_GE(count, 0) << errno_text(errno);
      const std::string_view text = as_text(buffer.first(std::max<ssize_t>(count, 0)));
      EXPECT_EQ(text.find('x'), std::string::npos);
      read_bytes += text.size();
    }
    return read_bytes;
  };
  std::array readers = {std::async(std::launch::async, read_on, 1), std::async(std::launch::async, read_on, 2)};
  run(R"sh(
    for i in {1..25}; do
      dd if=b of=m/file bs=64K conv=notrunc status=none
      truncate -s 10000 m/file
      cp x m/other
      ((i % 4)) || sync m/other
      cp a m/file
    done; touch finished)sh");
  has_ended = true;
  for (auto& reader : readers) EXPECT_GT(reader.get(), 0);
  sh("test -e finished; cmp a m/file; hwfs stats m --json | grep '\"error\": null'");
  unmount_and_check();
}

INSTANTIATE_TEST_SUITE_P(, RacingReads, testing::Values("img", "ssd:a.ssd", "raid0:ssd:a.ssd+b.img,stripe=8K"));

using IdleMount = MountTest;

TEST_F(IdleMount, UsesNeitherProcessorNorDiskOnceItHasSettled) {
  make_and_mount();
  sh("for i in 1 2 3 4; do echo $i >m/file; sync m/file; done; echo last >m/file");
  // It fails by the test's time-out.
  sh(fmt::format(R"sh(
    use() {{ cut -d' ' -f14,15 /proc/{}/stat; hwfs stats m --json | grep '"flushes"'; }}
    until before=$(use) && sleep 1 && [[ $(use) == "$before" ]]; do :; done)sh",
                 daemon_pid()));
  EXPECT_GT(status_number("flushes"), 4);
}

}  // namespace
}  // namespace hwfs::test
