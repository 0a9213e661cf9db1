// mkhwfs -d of a tar archive, beside GNU tar.
#include "tests/images/images_test.h"
#include "tests/support/random_bytes.h"
#include "tests/support/tar_bytes.h"

namespace hwfs::test {
namespace {

using namespace std::string_literals;
using testing::ContainsRegex;
using testing::HasSubstr;

class Archive : public ImagesTest {
 protected:
  // The root has an entry, so that its time is the archive's.
  void write_archive(const std::string& members) {
    write_file(path("a.tar"), tar_directory(".") + members + tar_end());
  }

  void expect_as_gnu_tar(const std::string& archive) {
    EXPECT_EQ(sh("rm -rf gnu; mkdir gnu; tar -C gnu -xipf " + archive +
                 " --numeric-owner --xattrs --xattrs-include='*' --acls --delay-directory-restore "
                 "--warning=no-timestamp"),
              "");
    const std::string expected = describe("gnu");
    for (const std::string& command : {"mkhwfs -qF -d " + archive, "cat " + archive + " | mkhwfs -qF -d -"}) {
      EXPECT_EQ(sh("rm -rf out; " + command + " img; hwfs get img / out"), "");
      EXPECT_EQ(describe("out"), expected) << command;
    }
  }

  void expect_members_as_gnu_tar(const std::string& members) {
    write_archive(members);
    expect_as_gnu_tar("a.tar");
  }

  std::string listing_of(const std::string& members) {
    write_archive(members);
    return sh("mkhwfs -qF -d a.tar img; hwfs ls -lR img");
  }

  void expect_members_refused(const std::string& members, const std::string& cause) {
    write_archive(members);
    expect_refusal("mkhwfs -d a.tar new", 1, cause);
  }
};

TEST_F(Archive, AGlobalHeaderHoldsUntilTheNext) {
  const std::string owners = pax_header('g', {"uid=4321", "gid=5", "mtime=12.5", "uname=daemon"}) + tar_file("a") +
                             pax_header('x', {"uid=7"}) + tar_file("b") + tar_end() + tar_file("c") +
                             pax_header('g', {"gid=8", "gid=9"}) + tar_file("d") + pax_header('g', {}) + tar_file("e");
  expect_members_as_gnu_tar(owners + pax_header('g', {"size=1", "linkpath=a"}) + tar_file("f") + tar_symlink("s", "b") +
                            tar_hard_link("h", "b") + pax_header('g', {"path=g"}) + tar_file("x") + tar_file("y", "y"));
  EXPECT_THAT(listing_of(owners), ContainsRegex("4321 +5 +4 1970-01-01T00:00:12Z a"));
}

// GNU tar complains of these.
TEST_F(Archive, AnEmptyValueDeletesAKeyAndAGlobalAttributeIsForEveryFile) {
  EXPECT_THAT(
      listing_of(pax_header('g', {"uid=4321", "SCHILY.xattr.user.a=1"}) + pax_header('x', {"uid="}) + tar_file("f")),
      ContainsRegex(" 1 +1 +2 +4 .* f"));
  EXPECT_EQ(sh("hwfs get img f f; getfattr --only-values -n user.a f"), "1");
}

TEST_F(Archive, AttributeNamesAreUnescaped) {
  expect_members_as_gnu_tar(pax_header('x', {"SCHILY.xattr.user.a%3Db%25c=v",
                                             "SCHILY.xattr.user.%41%3d%253D%=", "SCHILY.xattr.user.\xFF =\0\n="s}) +
                            tar_file("f"));
  EXPECT_EQ(sh("getfattr --only-values -n 'user.a=b%c' out/f"), "v");
  listing_of(
      pax_header('x', {"LIBARCHIVE.xattr.user.a%20b=dg", "SCHILY.xattr.user.a%20b=v", "LIBARCHIVE.xattr.user.c=dHdv"}) +
      tar_file("f"));
  EXPECT_EQ(sh("hwfs get img f f; getfattr -d f"), "# file: f\nuser.a b=\"v\"\nuser.c=\"two\"\n");
}

TEST_F(Archive, AclsMayBeText) {
  expect_members_as_gnu_tar(
      pax_header('x', {"SCHILY.acl.access=user::rwx\nuser:4000000000:r-x\t#effective:r--\nuser:r\\157ot:r--\n"
                       "group::r--,group:root:rw-:0,mask::r--,other::---",
                       "SCHILY.acl.default=u::rwx,g::r-x,o::---"}) +
      tar_directory("d") + tar_file("d/f"));
  listing_of(tar_member('A', "f", "01000005\0user::rw-,user:ann:r--:71,group::r--,mask:r--,other:---"s) +
             tar_file("f"));
  EXPECT_THAT(sh("hwfs get img f f; getfacl -n f"), HasSubstr("user:71:r--"));
}

TEST_F(Archive, TimesMayBeNegativeFineOrHuge) {
  std::string members = tar_member('0', "base-256", "", {{136, std::string(11, '\xFF') + "\xF0"}});
  for (const std::string time : {"-1.5", "-0.5", "-0.0000000001", "1.9999999999", "5.", "-100", "9999999999"})
    members += pax_header('x', {"mtime=" + time}) + tar_file(time + "s");
  expect_members_as_gnu_tar(members);
  expect_members_refused(pax_header('x', {"mtime=99999999999999999999"}) + tar_file("f"), "f: the archive gives '9");
}

TEST_F(Archive, LinksOnTheWayAreFollowedWithinTheTree) {
  const std::string usr = tar_directory("usr") + tar_directory("usr/lib") + tar_symlink("lib", "usr/lib");
  expect_members_as_gnu_tar(usr + tar_file("lib/f") + tar_symlink("lib64", "lib/.") +
                            tar_hard_link("lib64/g", "lib/f") + tar_directory("lib/") + tar_file("lib/own"));
  EXPECT_THAT(
      listing_of(usr + tar_symlink("usr/a", "/lib") + tar_symlink("usr/b", "../lib/../a") + tar_file("usr/b/f")),
      HasSubstr(" usr/lib/f"));
  expect_members_refused(usr + tar_symlink("up", "usr/../..") + tar_file("up/f"), "outside the archive's tree");
  expect_members_refused(tar_symlink("l", "/tmp") + tar_file("l/f"), "'/tmp', which is no earlier directory");
  expect_members_refused(tar_symlink("l", "l") + tar_file("l/f"), "too many others");
}

TEST_F(Archive, ALaterMemberReplacesAnEarlierOneOfAnyType) {
  expect_members_as_gnu_tar(tar_file("a") + tar_hard_link("b", "a") + tar_file("a", "new") + tar_hard_link("b", "b") +
                            tar_directory("d") + tar_file("d") + tar_file("e") + tar_directory("e") +
                            tar_symlink("s", "a") + tar_hard_link("t", "s") + tar_file("s"));
  EXPECT_THAT(listing_of(tar_file("f") + tar_hard_link("g", "../f") + tar_hard_link("h", "x/../f")), HasSubstr(" h"));
  listing_of(pax_header('x', {"SCHILY.xattr.user.a=1"}) + tar_directory("d") + tar_file("d/f") + tar_directory("d"));
  EXPECT_EQ(sh("hwfs get img d d; getfattr --only-values -n user.a d; cat d/f"), "1text");
}

TEST_F(Archive, OddHeadersAreReadAsGnuTarReadsThem) {
  const std::pair<size_t, std::string> unused_size{124, "1000"};
  expect_members_as_gnu_tar(
      tar_member('5', "d", "", {unused_size}) + tar_member('0', "slash/", "", {unused_size}) +
      tar_member('\0', "v7", "old", {{257, std::string(8, '\0')}, {100, "  644 "}}) +
      tar_member('1', "h", "", {unused_size, {157, "v7"}}) + tar_member('V', "label", "data") +
      tar_member('0', "f", "", {{345, "d"}}) + pax_header('X', {"mtime=5"}) + tar_file("solaris") +
      pax_header('x', {"GNU.sparse.size=5002", "GNU.sparse.numblocks=2", "GNU.sparse.map=10,3,5000,2"}) +
      tar_file("unaligned", padded_to_blocks("abc") + "de") +
      tar_member('S', "star", "de",
                 {{356, "00000002000 00000000002"}, {452, "2002"}, {476, "00000000001 00000000001 "}}));
  write_file(path("bzip2.tar"), tar_file("BZh91AY&SY") + tar_end());
  EXPECT_EQ(sh("cat bzip2.tar | mkhwfs -qF -d - img; hwfs ls img"), "BZh91AY&SY");
  EXPECT_THAT(listing_of(pax_header('x', {"uid=1"}) + tar_file("a") + tar_member('1', "b", "text", {{157, "a"}}) +
                         tar_member('Z', "c", "text")),
              ContainsRegex("unknown type 'Z'.* 2 .* b.* 4 .* c"));
  EXPECT_THAT(
      listing_of(tar_member('A', "f", "03000001") + pax_header('x', {"GNU.sparse.major=1", "GNU.sparse.realsize=99"}) +
                 tar_file("f", padded_to_blocks("#note\n1\n9\n4\n") + "text")),
      ContainsRegex("leaving out its NFSv4 ACL.* 99 .* f"));
  expect_members_refused(tar_member('M', "f", "rest"), "f: it is continued from another volume");
  expect_members_refused(pax_header('x', {"GNU.sparse.size=9", "GNU.sparse.map=8,4"}) + tar_file("f"), "map of holes");
}

TEST_F(Archive, EveryFormatOfGnuTarGivesItsTree) {
  sh(R"sh(mkdir t; cd t; long=$(printf %0150d 0); mkdir $long; echo x >$long/f; ln $long/f hard; ln -s $long soft
    for at in $(seq 0 20 600); do echo x | dd of=sparse bs=1K seek=$at conv=notrunc status=none; done
    truncate -s 1M sparse hole; touch -d 1960-01-01 hole)sh");
  for (const std::string options : {"-H oldgnu -V label", "-H gnu -g state", "-H posix --sparse-version=0.0 -V label",
                                    "-H posix --sparse-version=0.1", "-H posix --sparse-version=1.0 -g pax-state"}) {
    SCOPED_TRACE(options);
    sh("tar -S " + options + " -cf a.tar -C t .");
    expect_as_gnu_tar("a.tar");
  }
}

TEST_F(Archive, ConcatenatedArchivesAreOne) {
  write_file(path("1.tar"), tar_directory(".") + tar_file("a") + tar_file("b") + tar_end());
  write_file(path("2.tar"), tar_file("b", "later") + tar_file("c") + tar_end());
  sh("cat 1.tar 2.tar >both.tar");
  expect_as_gnu_tar("both.tar");
  for (const std::string compressor : {"gzip", "bzip2", "xz", "zstd", "lz4"}) {
    EXPECT_EQ(sh(fmt::format("({0} <1.tar; {0} <2.tar) | mkhwfs -qF -d - img; hwfs cat img b", compressor)), "later");
  }
  EXPECT_EQ(sh("(gzip <1.tar; head -c 99999 /dev/zero; gzip <2.tar) | mkhwfs -qF -d - img; hwfs cat img b"), "later");
  for (const std::string parts : {"cat 1.tar; seq 999", "gzip <1.tar; seq 999", "bzip2 <1.tar; echo signed"})
    EXPECT_THAT(sh("(" + parts + ") | mkhwfs -qF -d - img"), HasSubstr("leaving out what follows")) << parts;
  for (const std::string parts : {"gzip <1.tar; xz <2.tar", "bzip2 <1.tar; cat 2.tar", "cat 1.tar; gzip <2.tar",
                                  "cat 1.tar; seq 999; cat 2.tar", "bzip2 <1.tar; zstd <2.tar"})
    expect_refusal("(" + parts + ") | mkhwfs -d - new", 1, "more members follow");
  for (const std::string bytes : {"50", "200", "300", "1024"})
    expect_refusal("(cat 1.tar; head -c " + bytes + " 2.tar) | mkhwfs -d - new", 1, "cut short");
  expect_members_refused(std::string(kTarBlockBytes, '\0') + padded_to_blocks("its header was lost"), "damaged");
}

TEST_F(Archive, OnlyItsCompressorCanShowThatOneWithoutAnEndMarkIsWhole) {
  write_file(path("open.tar"), tar_file("f"));
  for (const std::string compressor : {"gzip", "bzip2", "xz", "xz -F lzma", "zstd", "lz4", "lzop"}) {
    EXPECT_EQ(sh(compressor + " <open.tar >whole; mkhwfs -qF -d whole img; hwfs cat img f"), "text") << compressor;
    EXPECT_EQ(run("head -c -4 whole | mkhwfs -d - new").status, 1) << compressor;
    expect_refusal("head -c 514 open.tar | " + compressor + " | mkhwfs -d - new", 1, "cut short");
  }
  for (const std::string compressor : {"cat", "compress -f", "lz4 -l"}) {
    expect_refusal(compressor + " <open.tar | mkhwfs -d - new", 1, "cut short");
    sh("head -c 1024 /dev/zero | cat open.tar - | " + compressor + " | mkhwfs -qF -d - img");
  }
  EXPECT_EQ(sh("gzip </dev/null | mkhwfs -qF -d - img; hwfs ls img"), "");
}

// Noise is stored as it is, so only the checksum at the very end shows a change to it.
TEST_F(Archive, OneThatFailsItsCompressorsChecksumIsRefused) {
  write_file(path("noise"), random_bytes(100 * kKiB, 1));
  for (const std::string compressor : {"gzip", "bzip2", "xz", "zstd", "lz4"}) {
    sh("tar c noise | " + compressor + R"sh( >whole; head -c -2 whole >short; cp whole changed
      printf XX | dd of=changed bs=1 seek=50000 conv=notrunc; mkhwfs -qF -d whole img; hwfs cat img noise | cmp - noise)sh");
    for (const std::string archive : {"short", "changed"})
      expect_refusal("mkhwfs -d " + archive + " new", 1, "cannot be decompressed");
  }
  sh("test ! -e new");
}

TEST_F(Archive, ZerosTakeNoTemporarySpace) {
  sh(R"sh(echo first >f; truncate -s 30M f; echo middle >>f; truncate -s 60M f; tar c f | zstd >a.tar.zst
    (ulimit -f 4096; mkhwfs -q -d a.tar.zst img); hwfs cat img f | cmp - f)sh");
}

}  // namespace
}  // namespace hwfs::test
