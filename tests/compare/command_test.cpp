// `hwfs compare` as a user runs it, on real mounts, in a directory whose name is hard to pass on.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <unistd.h>

#include <csignal>
#include <nlohmann/json.hpp>

#include "device/base/text.h"
#include "tests/support/scratch.h"
#include "tools/compare/mount.h"
#include "tools/compare/toolbox.h"

namespace hwfs::compare {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;
using Words = std::vector<std::string>;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr const char* kFormat = R"("$HWFS_BIN/mkhwfs" -q "$IMAGE")";
constexpr const char* kMount = R"("$HWFS_BIN/mount.hwfs" "$IMAGE" "$DIR")";

Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Words add(const std::string& name, const std::string& format, const std::string& mount) {
  return {"--add", name, "--format", format, "--mount", mount};
}

class Compare : public testing::Test {
 protected:
  Compare() {
    fs::create_directories(work);
    fs::create_directories(tree / "sub dir");
    for (int i = 0; i < 20; ++i) test::write_file(tree / "sub dir" / std::to_string(i), std::string(5000, 'x'));
  }

  void TearDown() override {
    EXPECT_TRUE(fs::is_empty(work));
    EXPECT_THAT(child_ids(), IsEmpty());
    for (const MountEntry& mount : read_mount_table()) EXPECT_FALSE(mount.directory.starts_with(home.string()));
    EXPECT_THAT(shell("cat /sys/block/loop*/loop/backing_file; true"), testing::Not(HasSubstr(home.string())));
  }

  // Small amounts stand in for the options that are not given.
  Process start(const Words& options) {
    Words arguments = Words{HWFS_BIN_DIRECTORY "/hwfs", "compare"} + options;
    const std::map<std::string, std::string> usual = {
        {"--scratch", work},      {"--tree", tree},         {"--size", "4M"},        {"--rounds", "1"},
        {"--transactions", "10"}, {"--workloads", "untar"}, {"--contenders", "hwfs"}};
    for (const auto& [name, value] : usual) {
      if (std::ranges::count(options, name) == 0) arguments = arguments + Words{name, value};
    }
    return Process({arguments, {"PATH=" + search_path}, home});
  }

  Process finish(Process process) {
    EXPECT_TRUE(supervisor.wait_until([&] { return process.has_ended(); }, 300));
    return process;
  }

  Json report(const Words& options) {
    const Process process = finish(start(options + Words{"--json"}));
    EXPECT_TRUE(process.succeeded()) << process.complaint() << process.output();
    return Json::parse(process.output());
  }

  std::string refusal(const Words& options) {
    const Process process = finish(start(options));
    EXPECT_FALSE(process.succeeded());
    return process.complaint();
  }

  std::string shell(const std::string& command) {
    return supervisor.run({{"/bin/sh", "-c", command}, {"PATH=" + search_path}, home}, command).output;
  }

  Supervisor supervisor;  // Makes any daemon that is left behind our child.
  test::Scratch scratch;
  fs::path home = scratch.path("a b,c:d 'e\" \\n$f");
  fs::path work = home / "work";
  fs::path tree = home / "tree";
  std::string search_path = "/usr/sbin:/usr/bin:/sbin:/bin";
};

TEST_F(Compare, MeasuresEveryWorkloadOnHwfs) {
  const Json results = report({"--workloads", "main,rand-read-4k,rand-write-4k,append-4k,readers-writer", "--workloads",
                               "git-status,aged-read,sqlite,parallel-fsync,mail", "--workloads",
                               "direct-seq-write,direct-rand-read,direct-rand-write", "--html", "page.html"});
  EXPECT_EQ(results["skipped"], Json::array());
  EXPECT_EQ(results["tree"]["entries"], 21);
  ASSERT_EQ(results["workloads"].size(), 19);
  const std::string page = test::read_file(home / "page.html");
  for (const auto& [name, workload] : results["workloads"].items()) {
    const Json& hwfs = workload["results"]["hwfs"];
    EXPECT_GT(hwfs.at("seconds"), 0) << name;
    EXPECT_GT(hwfs.at("daemon_cpu_seconds"), 0) << name;
    EXPECT_GE(hwfs.at("cpu_seconds"), hwfs.at("daemon_cpu_seconds")) << name;
    EXPECT_THAT(page, HasSubstr("<figcaption>" + name));
  }
  const auto count = [&](const char* workload, const char* key) {
    return results["workloads"][workload]["results"]["hwfs"][key].get<uint64_t>();
  };
  EXPECT_GE(count("sqlite", "flushes"), 10);
  EXPECT_GE(count("parallel-fsync", "flushes"), 3);
  EXPECT_GT(count("aged-read", "fragments"), count("seq-write", "fragments"));
}

TEST_F(Compare, MeasuresTheBuiltInPeers) {
  if (geteuid() != 0) GTEST_SKIP() << "only root can mount the kernel's file systems";
  const Json results =
      report({"--contenders", "hwfs,ext2,ext4,btrfs,fuse2fs,ntfs-3g", "--workloads", "read-tree,sqlite"});
  EXPECT_EQ(results["skipped"], Json::array());
  EXPECT_FALSE(results["workloads"].contains("untar"));
  const Json& sqlite = results["workloads"]["sqlite"]["results"];
  for (const char* name : {"hwfs", "ext2", "ext4", "btrfs", "fuse2fs", "ntfs-3g"}) {
    EXPECT_GT(results["contenders"][name]["ratio_to_ext2"], 0) << name;
    EXPECT_DOUBLE_EQ(sqlite[name].at("ratio_to_ext2"),
                     sqlite[name].at("seconds").get<double>() / sqlite["ext2"].at("seconds").get<double>());
  }
  for (const char* name : {"ext4", "btrfs"}) {
    EXPECT_GE(sqlite[name]["flushes"], 10) << name;
    EXPECT_GE(sqlite[name]["fragments"], 1) << name;
  }
}

TEST_F(Compare, ALoopDeviceIsDirectOnlyForWorkWithRequestsInFlight) {
  if (geteuid() != 0) GTEST_SKIP() << "only root can mount ext2";
  const Json results = report({"--contenders", "hwfs,ext2", "--workloads", "direct-rand-read,parallel-fsync,mail"});
  if (results["machine"]["scratch_file_system"] == "tmpfs") GTEST_SKIP() << "tmpfs may lack direct I/O";
  for (const auto& [name, workload] : results["workloads"].items()) {
    EXPECT_EQ(workload["results"]["ext2"].at("direct_loop_device"), name != "mail") << name;
    EXPECT_EQ(workload["results"]["hwfs"].at("direct_loop_device"), false) << name;
  }
}

TEST_F(Compare, ACopyOfTheMountInAnotherNamespaceDoesNotKeepItsCachesWarm) {
  if (geteuid() != 0) GTEST_SKIP() << "only root can make a mount namespace";
  // Each mount logs the cached bytes of the file, and then waits while its namespace is copied.
  const std::string mount = R"(mount -t ext2 "$IMAGE" "$DIR"; fincore -bno RES "$DIR/data" >>log; )"
                            "touch mounted; while [ -e mounted ]; do sleep 0.01; done";
  Process process = start(Words{"--workloads", "seq-read"} + add("copied", R"(mke2fs -q -t ext2 "$IMAGE")", mount));
  const std::string hold = "rm mounted; exec sleep 600";
  std::vector<Process> holders;
  while (supervisor.wait_until([&] { return process.has_ended() || fs::exists(home / "mounted"); }, 60) &&
         !process.has_ended()) {
    holders.emplace_back(Invocation{{"/usr/bin/unshare", "-m", "sh", "-c", hold}, {"PATH=" + search_path}, home});
    supervisor.wait_until([&] { return !fs::exists(home / "mounted"); }, 60);
  }
  for (Process& holder : holders) holder.kill();
  for (Process& holder : holders) finish(std::move(holder));
  EXPECT_THAT(process.output(), testing::ContainsRegex("seq-read +copied +[0-9]"));
  EXPECT_EQ(shell("tr -d ' ' <log"), "0\n");
}

TEST_F(Compare, ContendersTakeTurnsOnFreshMountsOfEvictedPreallocatedImages) {
  // Each mount logs its contender, then the cached bytes of the image, and whether it has holes.
  const auto logged = [](const std::string& name) {
    const std::string probe = R"sh($(fincore -bno RES "$IMAGE") $(($(stat -c '%b * %B < %s' "$IMAGE"))))sh";
    return add(name, kFormat + std::string(" && echo format >>log"),
               "echo " + name + " " + probe + " >>log; " + kMount);
  };
  const Json results = report(Words{"--rounds", "3", "--workloads", "read-tree"} + logged("a") + logged("b"));
  EXPECT_EQ(results["workloads"]["read-tree"]["results"]["a"]["samples"].size(), 3);
  // The mount that follows a format only tries the volume.
  const std::string turns = shell("sed '/format/,+1d' log");
  const std::string cached = results["machine"]["scratch_file_system"] == "tmpfs" ? "[0-9]+" : "0";
  std::string expected;
  for (const char name : std::string("aabbaabbbbaa")) expected += fmt::format("{} {} 0\n", name, cached);
  EXPECT_THAT(turns, testing::MatchesRegex(expected));
}

TEST_F(Compare, AWriteLastsUntilTheDaemonHasEnded) {
  const std::string lingering = std::string("(") + kMount + R"( -o foreground; sleep 0.2; touch "$IMAGE.ended") &)";
  const Json results = report(
      add("slow", kFormat + std::string(R"( && touch "$IMAGE.ended")"), R"(rm "$IMAGE.ended" || exit; )" + lingering));
  const Json& slow = results["workloads"]["untar"]["results"]["slow"];
  EXPECT_GE(slow.at("unmount_seconds"), 0.2);
  EXPECT_GT(slow.at("seconds"), slow.at("unmount_seconds"));
}

TEST_F(Compare, NamesWhatItSkipsAndWhatFails) {
  fs::create_directory(home / "bin");
  for (const char* program : {"tar", "dd", "mkdir", "fusermount3"}) {
    fs::create_symlink(*Toolbox("").find(program), home / "bin" / program);
  }
  const std::string full_path = std::exchange(search_path, "bin");
  const Json results =
      report(Words{"--workloads", "seq-read,read-tree"} + add("bad-format", "echo no room >&2; exit 3", kMount) +
             add("bad-mount", kFormat, "exit 3") + add("no-mount", kFormat, ":") +
             add("read-only", kFormat, kMount + std::string(" -o ro")));
  search_path = full_path;
  EXPECT_EQ(results["skipped"], Json::parse(R"([
    {"name": "seq-read", "reason": "fio is not installed"},
    {"name": "bad-format", "reason": "the format command failed: no room"},
    {"name": "bad-mount", "reason": "the mount command failed: exit status 3"},
    {"name": "no-mount", "reason": "the mount command mounted nothing on \"$DIR\""}])"));
  const Json& read_tree = results["workloads"]["read-tree"]["results"];
  EXPECT_THAT(read_tree["read-only"].at("error").get<std::string>(), HasSubstr("it needs untar: mkdir failed"));
  EXPECT_GT(read_tree["hwfs"].at("seconds"), 0);
}

TEST_F(Compare, RefusesBadOptionsBeforeAnyWork) {
  const std::vector<std::pair<Words, std::string>> cases = {
      {{"--size", "100T"}, "free, and the comparison needs"},
      {{"--size", "1M"}, "--size must be"},
      {{"--rounds", "0"}, "--rounds must be"},
      {{"--scratch", "missing"}, "cannot work in 'missing'"},
      {{"--tree", "missing"}, "cannot read the tree 'missing'"},
      {{"--tree", "."}, "holds the scratch directory"},
      {{"--html", "missing/page.html"}, "cannot write the page"},
      {{"--device", "missing"}, "cannot use 'missing'"},
      {{"--contenders", "ext9"}, "no contender named 'ext9'; choose from hwfs, ext2"},
      {{"--workloads", "nap"}, "no workload named 'nap'"},
      {{"--add", "lonely"}, "needs one --format"},
      {add("ext2", ":", ":"), "a name of its own"}};
  for (const auto& [options, message] : cases) {
    const Words workloads = options[0] == "--size" ? Words{"--workloads", "seq-write"} : Words{};
    EXPECT_THAT(refusal(options + workloads), HasSubstr(message));
  }
}

TEST_F(Compare, ErasesAnImageThatHoldsDataOnlyIfForced) {
  const Words on_image = {"--device", "disk.img"};
  shell("truncate -s 8M disk.img");
  EXPECT_THAT(refusal(on_image), HasSubstr("has room for 8 MiB"));
  shell("truncate -s 150M disk.img && printf precious >>disk.img && truncate -s 300M disk.img");
  EXPECT_THAT(refusal(on_image), HasSubstr("holds data; use --force"));
  EXPECT_EQ(shell("tail -c 150M disk.img | head -c 8"), "precious");
  shell("mke2fs -q -t ext2 disk.img");
  EXPECT_THAT(refusal(on_image), HasSubstr("holds an ext2 file system"));
  EXPECT_EQ(report(on_image + Words{"--force"})["image_bytes"], 300 * kMiB);
  EXPECT_EQ(report(on_image)["image_bytes"], 300 * kMiB);
}

TEST_F(Compare, RunsOnABlockDeviceButNeverOnOneInUse) {
  if (geteuid() != 0) GTEST_SKIP() << "only root can make a loop device";
  const std::string output =
      shell("printf precious >disk.img && truncate -s 300M disk.img && losetup -f --show disk.img");
  const std::string device(split(output, '\n')[0]);
  // Detached while we hold it open, the device goes when this test does.
  const Descriptor held(open(device.c_str(), O_RDONLY | O_CLOEXEC));
  shell("losetup -d " + device);
  const Words on_device = {"--device", device, "--contenders", "hwfs,ext2"};

  EXPECT_THAT(refusal({"--device", "disk.img", "--force"}), HasSubstr("is in use as " + device));
  EXPECT_THAT(refusal(on_device), HasSubstr("holds data"));
  {
    const Descriptor claim(open(device.c_str(), O_RDONLY | O_EXCL | O_CLOEXEC));
    EXPECT_THAT(refusal(on_device + Words{"--force"}), HasSubstr("in use"));
  }
  EXPECT_EQ(shell("head -c 8 " + device), "precious");
  EXPECT_GT(report(on_device + Words{"--force"})["contenders"]["hwfs"]["ratio_to_ext2"], 0);
  EXPECT_EQ(report(on_device)["skipped"], Json::array());
}

TEST_F(Compare, PutsEachContenderOnANewCopyOfAModelAndLeavesTheUsersDriveAlone) {
  shell(HWFS_BIN_DIRECTORY "/mkhwfs -q ssd:drive,sata.generation=1 300M && stat -c %y drive >before");
  const Json results = report({"--device", "ssd:drive", "--workloads", "seq-write,seq-read", "--contenders",
                               geteuid() == 0 ? "hwfs,ext2" : "hwfs,fuse2fs"});
  EXPECT_EQ(results["image_bytes"], 300 * kMiB);
  ASSERT_EQ(results["contenders"].size(), 2);
  for (const auto& [name, contender] : results["contenders"].items()) {
    const Json& write = results["workloads"]["seq-write"]["results"][name];
    const Json& read = results["workloads"]["seq-read"]["results"][name];
    for (const Json& moved : {write.at("written_bytes"), read.at("read_bytes")})
      EXPECT_NEAR(moved.get<double>(), 8 * kMiB, 4 * kMiB) << name;
    // The drive's file says that its link is one of 150 MB/s.
    EXPECT_GT(read.at("modelled_seconds"), 4 * kMiB / 150e6) << name;
    EXPECT_GT(write.at("requests"), 4) << name;
    EXPECT_NEAR(write.at("write_amplification").get<double>(), 1, 0.2) << name;
  }
  shell("stat -c %y drive | cmp - before");
  EXPECT_THAT(refusal({"--device", "ssd:,size=64M"}), HasSubstr("has room for 64 MiB"));
}

TEST_F(Compare, ChargesAContenderForWhatADriveDoesBehindItsBuffer) {
  const Json results = report({"--device", "flash:", "--workloads", "seq-write", "--contenders", "hwfs"});
  const Json& write = results["workloads"]["seq-write"]["results"]["hwfs"];
  // The default board programs less than 1 GB/s.
  EXPECT_GT(write.at("modelled_seconds"), write.at("written_bytes").get<double>() / 1e9);
}

TEST_F(Compare, GivesARamDiskItsSize) {
  const Json results = report({"--device", "link:ddr2:", "--workloads", "seq-write", "--contenders", "hwfs"});
  EXPECT_GT(results["workloads"]["seq-write"]["results"]["hwfs"].at("modelled_seconds"), 4 * kMiB / 400e6);
}

struct Interruption {
  const char* name;
  int signal;
  Words options;
  const char* cue;  // A shell test that passes when the time has come.
};

class InterruptedCompare : public Compare, public testing::WithParamInterface<Interruption> {};

TEST_P(InterruptedCompare, LeavesNothingBehind) {
  const Interruption& when = GetParam();
  if (geteuid() != 0 && std::ranges::count(when.options, "ext2") != 0) GTEST_SKIP() << "only root can mount ext2";
  Process process = start(when.options + Words{"--workloads", "sqlite", "--transactions", "100000", "--html", "page"});
  const auto time_has_come = [&] { return !shell(fmt::format("{} && echo now; true", when.cue)).empty(); };
  EXPECT_TRUE(supervisor.wait_until(time_has_come, 60));
  kill(process.id(), when.signal);
  EXPECT_EQ(finish(std::move(process)).complaint(), fmt::format("it was ended by signal {}", when.signal));
  EXPECT_FALSE(fs::exists(home / "page"));
}

INSTANTIATE_TEST_SUITE_P(
    , InterruptedCompare,
    testing::Values(Interruption{"OnHwfs", SIGINT, {}, "test -s work/*/mount/database"},
                    Interruption{"OnALoopDevice", SIGINT, {"--contenders", "ext2"}, "test -s work/*/mount/database"},
                    Interruption{"OnAModel", SIGINT, {"--device", "ssd:"}, "test -s work/*/mount/database"},
                    Interruption{"WhileFormatting", SIGTERM, add("a", "touch cue; sleep 600", ":"), "test -e cue"},
                    Interruption{"WhileMounting", SIGINT,
                                 add("a", kFormat, kMount + std::string("; touch cue; sleep 600")), "test -e cue"}),
    [](const auto& instance) { return instance.param.name; });

}  // namespace
}  // namespace hwfs::compare
