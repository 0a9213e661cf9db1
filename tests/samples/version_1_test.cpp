// Every release must read and write what the first one stored. See README.md before changing an expectation.
#include <gmock/gmock.h>
#include <sys/stat.h>

#include "core/check/check.h"
#include "core/posix/stack.h"
#include "device/open_device.h"
#include "tests/support/model.h"
#include "tests/support/random_bytes.h"
#include "tests/support/shell.h"

namespace hwfs::test {
namespace {

using device::Access;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::Pair;

std::string sequence(int last) {
  std::string text;
  for (int number = 1; number <= last; ++number) text += fmt::format("{}\n", number);
  return text;
}

class Tree {
 public:
  explicit Tree(posix::FileSystem& files) : files_(files), model_(read_model(files)) {}

  SlotNumber slot(const std::filesystem::path& path) const {
    SlotNumber found = model_.root;
    for (const auto& name : path) found = model_.files.at(found).children.at(name);
    return found;
  }
  const ModelFile& file(const std::string& path) const { return model_.files.at(slot(path)); }
  std::string text(const std::string& path) const { return file(path).contents.read(0, kMiB); }
  posix::Stat stat(const std::string& path) const { return files_.stat(slot(path)); }

  std::set<std::string> names(const std::string& path) const {
    std::set<std::string> found;
    for (const auto& [name, slot] : file(path).children) found.insert(name);
    return found;
  }

  // The file has "at OFFSET" at each offset, and takes no room for most of the zeros between.
  void expect_marks(const std::string& path, uint64_t size_bytes, const std::vector<uint64_t>& offsets) const {
    SparseBytes expected;
    expected.resize(size_bytes);
    for (const uint64_t offset : offsets) expected.write(offset, fmt::format("at {}\n", offset));
    EXPECT_EQ(file(path).contents.size(), size_bytes) << path;
    EXPECT_EQ(file(path).contents.checksum(), expected.checksum()) << path;
    EXPECT_LE(files_.seek(slot(path), offsets[0], engine::SeekTarget::hole), offsets[0] + 4 * kKiB) << path;
  }

 private:
  posix::FileSystem& files_;
  Model model_;
};

void expect_plain_files(const Tree& tree, std::set<std::string> names) {
  names.insert({"empty", "numbers", "sparse"});
  for (int i = 1; i <= 70; ++i) names.insert(fmt::format("name-{}", i));
  names.erase("name-7");
  EXPECT_EQ(tree.names(""), names);
  EXPECT_EQ(tree.text("empty"), "");
  EXPECT_EQ(tree.text("numbers"), sequence(3000));
  tree.expect_marks("sparse", 800'000, {0, 100'000, 400'000, 700'000});
}

void expect_posix_files(const Tree& tree) {
  EXPECT_THAT(tree.names("outer"), ElementsAre("device", "fifo", "inner", "long", "número dos", "reserved", "short"));
  tree.expect_marks("outer/inner/far", 5'000'000'014, {5'000'000, 10'000'000, 5'000'000'000});
  tree.expect_marks("outer/reserved", 20'000, {9000});
  EXPECT_GE(tree.stat("outer/reserved").allocated_bytes, 20'000);
  EXPECT_EQ(tree.slot("outer/número dos"), tree.slot("numbers"));
  EXPECT_EQ(tree.text("outer/short"), "../numbers");
  EXPECT_EQ(tree.text("outer/long"), fmt::format("{}", fmt::join(std::vector<std::string>(40, "long/"), "")));
}

void expect_posix_attributes(const Tree& tree) {
  EXPECT_EQ(tree.file("numbers").link_count, 2);
  EXPECT_EQ(tree.file("outer").mode, S_IFDIR | 0755);
  EXPECT_EQ(tree.file("outer/short").mode, S_IFLNK | 0777);
  EXPECT_EQ(tree.file("outer/fifo").mode, S_IFIFO | 0644);
  const format::Attributes node = tree.stat("outer/device").attributes;
  EXPECT_THAT((std::array{node.mode, node.device_major, node.device_minor}), ElementsAre(S_IFCHR | 0644, 240, 70'000));
  const format::Attributes owned = tree.stat("sparse").attributes;
  EXPECT_THAT((std::array{owned.mode, owned.uid, owned.gid}), ElementsAre(S_IFREG | 04750, 70'000, 70'001));
  EXPECT_EQ(owned.modified.get().seconds, 5'000'000'000);
  EXPECT_EQ(owned.modified.get().nanoseconds, 123'456'789);

  std::string lines = sequence(1000);
  lines.pop_back();
  EXPECT_THAT(tree.file("numbers").xattrs, ElementsAre(Pair("user.large", lines), Pair("user.small", "text")));
  const std::string reader_1234("\2\0\4\0\xD2\4\0\0", 8);
  EXPECT_THAT(tree.file("empty").xattrs, ElementsAre(Pair("system.posix_acl_access", testing::HasSubstr(reader_1234))));
}

struct Sample {
  const char* name;
  const char* device;
};

class Version1 : public ShellTest, public testing::WithParamInterface<Sample> {
 protected:
  void SetUp() override { sh("tar -xf \"$SOURCE/tests/samples/version-1.tar.xz\""); }

  static bool is_posix() { return std::string_view(GetParam().name) != "classic"; }

  std::unique_ptr<device::Device> open(Access access) const {
    return device::open_device(scratch().expand(GetParam().device), {.access = access});
  }

  void expect_contents(std::set<std::string> more_names) const {
    const auto device = open(Access::read_only);
    EXPECT_THAT(check::check_volume(*device).problems, IsEmpty());
    posix::Stack stack(*device, {.access = Access::read_only});
    EXPECT_EQ(field_text(stack.volume->label().name), "sample");
    const Tree tree(stack.files);
    if (is_posix()) {
      more_names.insert("outer");
      expect_posix_files(tree);
      expect_posix_attributes(tree);
    }
    expect_plain_files(tree, more_names);
  }
};

TEST_P(Version1, IsCleanAndHoldsItsFiles) { expect_contents({}); }

TEST_P(Version1, CanBeWrittenOverAndKeepsItsFiles) {
  std::string bytes;
  {
    const auto device = open(Access::read_write);
    posix::Stack stack(*device);
    const SlotNumber slot = stack.files.create(stack.files.root(), "new", {.mode = S_IFREG | 0644}).slot;
    for (uint64_t round = 0; round < 20; ++round) {
      bytes = random_bytes(100'000, round);
      ASSERT_EQ(stack.files.write(slot, 0, text_bytes(bytes)), bytes.size());
      stack.files.sync();
    }
    stack.close();
  }
  expect_contents({"new"});
  const auto device = open(Access::read_only);
  posix::Stack stack(*device, {.access = Access::read_only});
  EXPECT_TRUE(Tree(stack.files).text("new") == bytes);
}

INSTANTIATE_TEST_SUITE_P(, Version1,
                         testing::Values(Sample{"posix", "@posix.img"}, Sample{"classic", "@classic.img"},
                                         Sample{"killed", "@killed.img"}, Sample{"raid0", "raid0:@left.img+@right.img"},
                                         Sample{"ssd", "ssd:@drive.ssd"}, Sample{"flash", "flash:@board.nand"},
                                         Sample{"system", "@system.json"}),
                         [](const auto& test) { return test.param.name; });

}  // namespace
}  // namespace hwfs::test
