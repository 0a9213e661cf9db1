// The command file and its clients, on real mounts.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/mman.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "device/base/descriptor.h"
#include "tests/support/mount_test.h"

namespace hwfs::test {
namespace {

using testing::HasSubstr;
using testing::MatchesRegex;
using testing::StartsWith;

int send(const Descriptor& handle, const std::string& text) {
  return write(handle.get(), text.data(), text.size()) == std::ssize(text) ? 0 : errno;
}

std::string receive(const Descriptor& handle) {
  std::string text;
  std::array<char, 16> piece{};
  for (ssize_t size = 0; (size = read(handle.get(), piece.data(), piece.size())) > 0;) text.append(piece.data(), size);
  return text;
}

// Returns the errno value. The signal repeats, in case the first comes before the read.
int read_until_a_signal(const Descriptor& handle) {
  struct sigaction action{};
  action.sa_handler = [](int /*signal*/) {};
  sigaction(SIGALRM, &action, nullptr);
  ualarm(100'000, 100'000);
  char letter = 0;
  const int code = read(handle.get(), &letter, 1) < 0 ? errno : 0;
  ualarm(0, 0);
  return code;
}

class CommandFile : public MountTest {
 protected:
  Descriptor open_handle() { return Descriptor(open(path("m/.hwfs-command").c_str(), O_RDWR | O_CLOEXEC)); }

  // A search of m/big would take half a minute here.
  void mount_slow_device() {
    device = "pcm:img";
    mount_options = "pace=off";
    make_and_mount("128M");
    sh("echo small >m/small; head -c 56M /dev/zero >m/big; hwfs umount m");
    device = "pcm:img,chip.read_mb_per_s=1,interleave=1G";
    mount_options = "rw";
    mount();
  }

  void wait_until_running(uint64_t count) {
    for (int i = 0; i < 6000 && status_number("running") != count; ++i) {
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    ASSERT_EQ(status_number("running"), count);
  }
};

TEST_F(CommandFile, WorksFromAShellInEveryDirectoryOfBothProfiles) {
  const std::string script = R"sh(printf 'banana\0 band\n' >f; exec 3<>.hwfs-command
    echo search file=f word=ana word=%00%20b word=Ban >&3; cat <&3
    printf 'checksum file=f length=0' >&3; while read -r line <&3; do echo "${line% *}"; done)sh";
  const auto expected = MatchesRegex(
      "word=ana count=2 positions=1,3\nword=%00%20b count=1 positions=6\nword=Ban count=0 positions=\n"
      "done=1 bytes=13 seconds=[0-9.]+\ncrc32c=00000000\ndone=1 bytes=0");
  make_and_mount();
  EXPECT_THAT(sh("mkdir -p m/a/b; cd m/a/b; " + script), expected);
  unmount_and_check();
  make_and_mount("8M", "-F -T classic");
  EXPECT_THAT(sh("cd m; " + script), expected);
}

TEST_F(CommandFile, IsInNoListingAndCannotBeChanged) {
  make_and_mount();
  sh("mkdir m/d; echo x >m/d/f; test -f m/d/.hwfs-command; cat m/d/.hwfs-command >/dev/null");
  EXPECT_EQ(sh("ls -A m/d; tar -C m -c d | tar -t; rsync -a m/d .; ls -A d"), "f\nd/\nd/f\nf");
  for (const char* change : {"rm $c", "mv m/d/f $c", "mv $c m/g", "ln $c m/g", "cp m/d/f $c", "chmod 700 $c",
                             "fallocate -l 1M $c", "setfattr -n user.a $c"}) {
    expect_refusal(std::string("c=m/d/.hwfs-command; ") + change, 1, "not permitted");
  }
  EXPECT_EQ(sh("stat -c %a m/d; cat m/d/f; exec 3<>m/d/.hwfs-command; rm -r m/d; ls -A m"), "755\nx");
  unmount_and_check();
}

TEST_F(CommandFile, EachHandleHasItsOwnResultAtAnyOffset) {
  make_and_mount();
  sh("echo one two two >m/f");
  const Descriptor first = open_handle();
  const Descriptor second = open_handle();
  ASSERT_EQ(send(first, "search file=f "), 0);
  ASSERT_EQ(send(second, "search file=f word=two\n"), 0);
  ASSERT_EQ(send(first, "word=one\n"), 0);
  EXPECT_THAT(receive(open_handle()), HasSubstr("no instruction"));
  EXPECT_THAT(receive(second), StartsWith("word=two count=2 positions=4,8\ndone=1"));
  const std::string result = receive(first);
  EXPECT_THAT(result, StartsWith("word=one count=1 positions=0\ndone=1"));
  EXPECT_EQ(receive(first), "");
  lseek(first.get(), 0, SEEK_SET);
  EXPECT_EQ(receive(first), result);
}

TEST_F(CommandFile, ARefusalIsAnErrorAndAResultThatNamesTheCause) {
  make_and_mount();
  sh("echo x >m/f; ln -s f m/link; mkdir m/d; mkfifo m/fifo");
  const Descriptor handle = open_handle();
  const std::vector<std::tuple<std::string, int, std::string>> cases = {
      {"link", ELOOP, "ELOOP message='link' is a symbolic link"},
      {"d", EISDIR, "is a directory"},
      {"fifo", EINVAL, "special file"},
      {"../img", EINVAL, "not the name of a file in this directory"},
      {".hwfs-command", ENOENT, "stores no file"},
      {"f" + std::string(200'000, ' '), E2BIG, "longer than 128 KiB"}};
  for (const auto& [name, code, phrase] : cases) {
    EXPECT_EQ(send(handle, "search word=x file=" + name + "\n"), code) << phrase;
    EXPECT_THAT(receive(handle), testing::AllOf(StartsWith("done=1 error="), HasSubstr(phrase)));
  }
  EXPECT_EQ(send(handle, "search word=x file=f\n"), 0);
  EXPECT_THAT(receive(handle), StartsWith("word=x count=1"));
}

TEST_F(CommandFile, SeesPagesThatAreDirtyInAMapping) {
  make_and_mount();
  sh("truncate -s 8M m/f");
  void* memory =
      mmap(nullptr, 8 * kMiB, PROT_WRITE, MAP_SHARED, Descriptor(open(path("m/f").c_str(), O_RDWR)).get(), 0);
  ASSERT_NE(memory, MAP_FAILED);
  const Descriptor handle = open_handle();
  for (const size_t count : {1, 2, 1000}) {
    for (size_t i = 1; i <= count; ++i) std::string_view("dirty").copy(static_cast<char*>(memory) + i * 8192 - 2, 5);
    EXPECT_EQ(send(handle, "search file=f word=dirty positions=1\n"), 0);
    EXPECT_THAT(receive(handle), StartsWith(fmt::format("word=dirty count={} positions=8190\n", count)));
  }
  munmap(memory, 8 * kMiB);
}

TEST_F(CommandFile, DamageFailsTheSearchAndNotTheMount) {
  make_and_mount();
  sh("seq -f 'line %g' 5000 >m/f; echo fine >m/g; hwfs umount m");
  sh("printf X | dd of=img conv=notrunc status=none bs=1 seek=$(grep -abo 'line 3000' img | cut -d: -f1)");
  mount();
  expect_refusal("hwfs search m/f line", 1, "fails its checksum");
  EXPECT_EQ(sh("hwfs search m/g fine"), "1  fine  at 0");
}

TEST_F(CommandFile, ASearchYieldsToRequestsAndEndsWithItsHandle) {
  mount_slow_device();
  std::optional<Descriptor> handle = open_handle();
  ASSERT_EQ(send(*handle, "search file=big word=x wait=no\n"), 0);
  EXPECT_EQ(sh("cat m/small; hwfs search m/small all; rm m/big; sync m"), "small\n1  all  at 2");
  EXPECT_THAT(receive(*handle), MatchesRegex("word=x count=0 positions=\ndone=0 bytes=[1-9][0-9]* seconds=.*"));
  const uint64_t free_blocks = std::stoull(sh("stat -fc %f m"));
  await_freed_by([&] { handle.reset(); });
  wait_until_running(0);
  EXPECT_LT(status_number("scanned_bytes"), 56 * kMiB);
  EXPECT_GE(std::stoull(sh("sync m; stat -fc %f m")), free_blocks + 56 * kMiB / 4096);
}

TEST_F(CommandFile, AnInterruptStopsTheWorkUntilTheNextRead) {
  mount_slow_device();
  const Descriptor handle = open_handle();
  ASSERT_EQ(send(handle, "search file=big word=x\n"), 0);
  ASSERT_EQ(read_until_a_signal(handle), EINTR);
  const uint64_t scanned_bytes = status_number("scanned_bytes");
  std::this_thread::sleep_for(std::chrono::milliseconds(400));
  EXPECT_EQ(status_number("scanned_bytes"), scanned_bytes);
  for (int i = 0; i < 600 && status_number("scanned_bytes") == scanned_bytes; ++i) read_until_a_signal(handle);
  EXPECT_GT(status_number("scanned_bytes"), scanned_bytes);
}

TEST_F(CommandFile, AStopSignalAnswersAReaderThatWaits) {
  mount_slow_device();
  const Descriptor handle = open_handle();
  ASSERT_EQ(send(handle, "search file=big word=x\n"), 0);
  std::thread reader([&] { EXPECT_THAT(receive(handle), testing::Not(HasSubstr("count="))); });
  sh("rm m/big");
  stop_daemon(SIGTERM);
  reader.join();
  sh("fsck.hwfs -n img");
}

TEST_F(CommandFile, TheClientsWorkOnAReadOnlyMountAndMoveNoFileData) {
  make_and_mount();
  sh(R"sh(mkdir m/d; printf '[a,b] ++ -x "info"\n\377 aaaaaa' >'m/d/a file'; ln -s 'm/d/a file' link)sh");
  sh("head -c 4M /dev/zero >m/long");
  mount_options = "ro";
  remount();
  EXPECT_EQ(sh("hwfs search link aa '[a,b]' ++ info aa none -- -x"),
            "5  aa  at 21, 22, 23, 24, ...\n1  [a,b]  at 0\n1  ++  at 6\n1  info  at 13\n0  none\n1  -x  at 9");
  EXPECT_THAT(sh(R"sh(hwfs search link $'"\n' $'\377' a --offset 1 --length 21 --positions 1 --json | tr -d ' \n')sh"),
              StartsWith(R"({"bytes":21,"counts":{"\"\n":1,"\\xff":1,"a":2},"done":true,)"
                         R"("positions":{"\"\n":[17],"\\xff":[19],"a":[1]},"seconds":)"));
  EXPECT_THAT(sh("hwfs query m/d checksum file=a%20file"), MatchesRegex("crc32c=[0-9a-f]{8}\ndone=1 bytes=27 .*"));
  EXPECT_EQ(sh("hwfs search m/long x; fincore -rno PAGES m/long"), "0  x\n0");

  expect_refusal("hwfs search link ''", 1, "a word is empty");
  expect_refusal("hwfs search m/d x", 1, "not a regular file");
  expect_refusal("hwfs search m/missing x", 1, "No such file");
  expect_refusal("hwfs query m checksum f", 1, "has no key");
  expect_refusal("echo mine >.hwfs-command; hwfs search img x", 1, "not in a directory of an HWFS mount");
  EXPECT_EQ(sh("cat .hwfs-command"), "mine");
}

TEST_F(CommandFile, TheClientTakesMoreWordsThanOneInstructionHolds) {
  make_and_mount();
  sh("seq -f '<%060g>' 3000 >m/f; hwfs search m/f $(<m/f) >out; awk '{ print 1, $0, \"at\", NR * 63 - 63 }' m/f >want");
  sh("tr -s ' ' <out | cmp - want");
  EXPECT_EQ(status_number("started"), 2);
}

}  // namespace
}  // namespace hwfs::test
