// What the immutable and append-only flags allow, as on ext4, and the feature bit that goes with them.
#include <gmock/gmock.h>
#include <sys/stat.h>

#include "core/volume/labels.h"
#include "tests/support/errors.h"
#include "tests/support/random_bytes.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using format::kAppendOnly;
using format::kImmutable;
using posix::FileSystem;
using posix::RenameMode;

// The root holds "other" and "d", which holds "f".
struct Tree {
  TestVolume volume{{4 * kMiB}};
  FileSystem& files = volume.files();
  SlotNumber root = volume.root();
  SlotNumber d = volume.make_directory(root, "d");
  SlotNumber f = files.create(d, "f", {.mode = S_IFREG | 0644}).slot;
  SlotNumber other = volume.create("other");
};

struct Attempt {
  std::string_view name;
  bool suits_append_only;
  void (*run)(Tree&);
};

void expect_guarded(SlotNumber Tree::* target, std::initializer_list<Attempt> attempts) {
  for (const Attempt& attempt : attempts) {
    for (const uint32_t flags : {0U, kAppendOnly, kImmutable}) {
      Tree tree;
      tree.volume.write(tree.f, 0, "contents");
      tree.files.set_xattr(tree.*target, "user.old", "x");
      tree.files.set_flags(tree.*target, flags);
      const bool is_allowed = flags == 0 || (flags == kAppendOnly && attempt.suits_append_only);
      EXPECT_EQ(code_of([&] { attempt.run(tree); }), is_allowed ? 0 : EPERM) << attempt.name << ", flags " << flags;
    }
  }
}

TEST(Flags, GuardAFile) {
  expect_guarded(
      &Tree::f,
      {{"append", true, [](Tree& t) { t.volume.write(t.f, 8, "x"); }},
       {"overwrite", false, [](Tree& t) { t.volume.write(t.f, 7, "xx"); }},
       {"preallocate", true, [](Tree& t) { t.files.allocate(t.f, 0, 9000, false); }},
       {"zero", false, [](Tree& t) { t.files.allocate(t.f, 0, 1, true, posix::AllocateMode::zero); }},
       {"punch", false, [](Tree& t) { t.files.punch(t.f, 0, 1); }},
       {"truncate", false, [](Tree& t) { t.files.change(t.f, {.size_bytes = 100}); }},
       {"chmod", false, [](Tree& t) { t.files.change(t.f, {.mode = 0600}); }},
       {"chown", false, [](Tree& t) { t.files.change(t.f, {.gid = 1}); }},
       {"touch", true,
        [](Tree& t) { t.files.change(t.f, {.accessed = posix::NewTime{}, .modified = posix::NewTime{}}); }},
       {"backdate", false, [](Tree& t) { t.files.change(t.f, {.modified = {{format::Time{1}}}}); }},
       {"set xattr", false, [](Tree& t) { t.files.set_xattr(t.f, "user.new", "x"); }},
       {"remove xattr", false, [](Tree& t) { t.files.remove_xattr(t.f, "user.old"); }},
       {"link", false, [](Tree& t) { t.files.link(t.f, t.root, "link"); }},
       {"unlink", false, [](Tree& t) { t.files.unlink(t.d, "f"); }},
       {"move", false, [](Tree& t) { t.files.rename(t.d, "f", t.root, "moved"); }},
       {"replace", false, [](Tree& t) { t.files.rename(t.root, "other", t.d, "f"); }},
       {"link over", false, [](Tree& t) { t.files.link_over(t.other, t.d, "f"); }},
       {"exchange", false, [](Tree& t) { t.files.rename(t.root, "other", t.d, "f", RenameMode::exchange); }}});
}

TEST(Flags, GuardADirectory) {
  expect_guarded(&Tree::d, {{"create", true, [](Tree& t) { t.files.create(t.d, "new", {.mode = S_IFIFO}); }},
                            {"create unnamed", true, [](Tree& t) { t.files.create_unnamed(t.d, {.mode = S_IFREG}); }},
                            {"link into", true, [](Tree& t) { t.files.link(t.other, t.d, "new"); }},
                            {"move into", true, [](Tree& t) { t.files.rename(t.root, "other", t.d, "new"); }},
                            {"unlink", false, [](Tree& t) { t.files.unlink(t.d, "f"); }},
                            {"move out", false, [](Tree& t) { t.files.rename(t.d, "f", t.root, "new"); }},
                            {"replace in", false, [](Tree& t) { t.files.rename(t.root, "other", t.d, "f"); }},
                            {"move", false, [](Tree& t) { t.files.rename(t.root, "d", t.root, "new"); }}});
}

TEST(Flags, OnlyTheHarmlessOnesAreInherited) {
  Tree tree;
  tree.files.set_flags(tree.d, kAppendOnly | format::kNoDump | format::kNoAccessTime);
  const posix::Stat file = tree.files.create(tree.d, "new", {.mode = S_IFREG});
  EXPECT_EQ(file.attributes.flags, format::kNoDump | format::kNoAccessTime);
  EXPECT_FALSE(tree.files.note_access(file.slot, true));
  EXPECT_EQ(code_of([&] { tree.files.set_flags(tree.f, 1); }), EOPNOTSUPP);
}

TEST(Flags, TheFeatureBitLastsAsLongAsAnyProtectedFile) {
  Tree tree;
  TestVolume& volume = tree.volume;
  const auto features_after = [&](SlotNumber slot, uint32_t flags) {
    volume.files().set_flags(slot, flags);
    volume.close();
    EXPECT_EQ(volume.problems(), "");
    volume.open();
    return volume::read_label(volume.device()).read_only_features;
  };
  EXPECT_EQ(features_after(tree.f, format::kNoDump), 0);
  EXPECT_EQ(features_after(tree.f, kImmutable), format::kProtectedFilesFeature);
  EXPECT_EQ(features_after(tree.root, kAppendOnly), format::kProtectedFilesFeature);
  EXPECT_EQ(features_after(tree.f, 0), format::kProtectedFilesFeature);
  EXPECT_EQ(features_after(tree.root, 0), 0);
}

TEST(Flags, ATornLabelIsDamageUnlessTheVolumeIsDirty) {
  for (const size_t copy : {0, 1}) {
    TestVolume volume{{4 * kMiB}};
    const uint64_t offset = format::Layout::label_offset_bytes(copy);
    volume.crash();
    volume.poke(offset, random_bytes(512, 1));
    EXPECT_EQ(volume.problems(), "");
    volume.open();
    volume.close();
    EXPECT_EQ(volume.problems(), "");
    volume.poke(offset, random_bytes(512, 1));
    EXPECT_THAT(volume.problems(), testing::StartsWith("label"));
  }
}

}  // namespace
}  // namespace hwfs::test
