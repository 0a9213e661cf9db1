// The command file gives nobody access that they lack.
#include <gmock/gmock.h>

#include <algorithm>
#include <random>

#include "tests/support/mount_test.h"

namespace hwfs::test {
namespace {

using testing::HasSubstr;

class CommandAccess : public RootMountTest {
 protected:
  CommandAccess() { mount_options = "allow_other"; }

  static std::string in_shell(const std::string& script) { return "bash -c " + test::quoted(script); }

  const std::string ask_for_secret = "echo search file=secret word=s >&3 2>/dev/null; cat <&3";
};

// Files with random owners, modes and ACLs, as setfacl restores them.
std::string random_protections(int files) {
  std::mt19937_64 random(1);
  const auto bits = [&] { return std::array{"---", "r--", "-w-", "r-x"}.at(random() % 4); };
  const auto id = [&] { return 10 + random() % 4; };
  std::string text;
  for (int file = 1; file <= files; ++file) {
    text += fmt::format("# file: {}\n# owner: {}\n", file, id());
    text += fmt::format("# group: {}\n", id());
    for (const char* entry : {"user:", "group:", "other:"}) text += fmt::format("{}:{}\n", entry, bits());
    if (file % 3 != 0) {
      for (const std::string& entry : {fmt::format("user:{}", 10 + file % 4), fmt::format("group:{}", id())}) {
        text += fmt::format("{}:{}\n", entry, bits());
      }
      text += fmt::format("mask::{}\n", bits());
    }
    text += "\n";
  }
  return text;
}

TEST_F(CommandAccess, IsWhatTheKernelGivesWhateverTheGroupsAndAcls) {
  make_and_mount();
  write_file(path("protections"), random_protections(150));
  sh("cd m; touch {1..150}; setfacl --restore=../protections");
  const std::string by_kernel = "cd m; for f in {1..150}; do { : <$f; } 2>/dev/null && echo $f; done; :";
  const std::string by_daemon =
      "cd m; exec 3<>.hwfs-command; for f in {1..150}; do echo checksum file=$f >&3 2>/dev/null && echo $f; done; :";
  for (const char* user : {"setpriv --reuid 10 --regid 10 --clear-groups ", "setpriv --reuid 11 --regid 9 --groups 12 ",
                           "setpriv --reuid 9 --regid 13 --groups $(seq -s, 100 2000),10,11 ",
                           "setpriv --bounding-set -dac_override,-dac_read_search "}) {
    const std::string allowed = sh(user + in_shell(by_kernel));
    EXPECT_EQ(sh(user + in_shell(by_daemon)), allowed) << user;
    EXPECT_THAT(std::ranges::count(allowed, '\n'), testing::AllOf(testing::Gt(20), testing::Lt(130)));
  }
  EXPECT_EQ(sh(in_shell(by_daemon) + " | wc -l"), "150");
}

TEST_F(CommandAccess, NeedsBothTheOpenerAndTheWriterToHaveIt) {
  make_and_mount();
  sh("mkdir m/d; echo s >m/d/secret; chmod 600 m/d/secret");
  const std::string opened = "exec 3<>m/d/.hwfs-command; ";
  EXPECT_THAT(sh(opened + kAsNobody + in_shell(ask_for_secret)), HasSubstr("EACCES message=user 65534 may not read"));
  // The real user stays root, so that the child can become root again.
  EXPECT_THAT(
      sh("setpriv --euid 65534 bash -pc " + test::quoted(opened + "setpriv --euid 0 " + in_shell(ask_for_secret))),
      HasSubstr("user 65534 may not read"));
  EXPECT_THAT(sh("chmod 644 m/d/secret; chmod 700 m/d; " + opened + kAsNobody + in_shell(ask_for_secret)),
              HasSubstr("may not search this directory"));
}

TEST_F(CommandAccess, IsNotWidenedByAUserNamespace) {
  if (run(kAsNobody + std::string("unshare -Ur true")).status != 0) GTEST_SKIP() << "user namespaces are turned off";
  make_and_mount();
  sh("echo s >m/secret; chmod 600 m/secret");
  EXPECT_THAT(sh(kAsNobody + ("unshare -Ur " + in_shell("exec 3<>m/.hwfs-command; " + ask_for_secret))),
              HasSubstr("EACCES"));
}

TEST_F(CommandAccess, TheClientDoesNotSearchAFileThatAMountCovers) {
  make_and_mount();
  sh("echo over >m/a; echo under >m/b");
  expect_refusal("unshare -m " + in_shell("mount --bind m/a m/b; hwfs search m/b under"), 1, "mounted from elsewhere");
}

TEST_F(CommandAccess, FollowsTheOwnerThatTheMountShows) {
  mount_options = "allow_other,uid=65534";
  make_and_mount();
  sh("echo s >m/secret; chmod 600 m/secret");
  EXPECT_THAT(sh(kAsNobody + in_shell("exec 3<>m/.hwfs-command; " + ask_for_secret)), HasSubstr("count=1"));
}

}  // namespace
}  // namespace hwfs::test
