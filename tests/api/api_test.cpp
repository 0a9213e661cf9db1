// The library, through its public header alone.
#include <gmock/gmock.h>
#include <hwfs/hwfs.h>

#include <functional>
#include <random>

#include "tests/support/mount_test.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

using std::errc;
using testing::ElementsAre;
using testing::HasSubstr;

constexpr uint64_t kVolumeBytes = 16 << 20;

std::string contents_of(Volume& volume, const std::string& path) {
  File file = volume.open(path);
  std::string bytes(file.size() + 10, '?');
  bytes.resize(file.read(bytes));
  return bytes;
}

void expect_failure(const std::function<void()>& action, errc code, const std::string& phrase,
                    Failure::Kind kind = Failure::Kind::refused) {
  try {
    action();
    ADD_FAILURE() << "no failure with: " << phrase;
  } catch (const Failure& failure) {
    EXPECT_EQ(failure.code(), code) << failure.what();
    EXPECT_EQ(failure.kind(), kind) << failure.what();
    EXPECT_THAT(failure.what(), HasSubstr(phrase));
  }
}

// @ stands for the scratch directory.
class LibraryOnEveryDevice : public ShellTest, public testing::WithParamInterface<const char*> {};

TEST_P(LibraryOnEveryDevice, AFileAgreesWithAString) {
  const std::string device = scratch().expand(GetParam());
  for (const Profile profile : {Profile::posix, Profile::classic}) {
    Volume volume = Volume::format(device, {.size_bytes = kVolumeBytes, .profile = profile, .overwrite = true});
    File file = volume.open("data", Mode::create);
    std::string model;
    std::mt19937 random(1);
    for (int i = 0; i < 60; ++i) {
      const size_t offset = random() % 300'000;
      std::string bytes = random_bytes(1 + random() % 20'000, i);
      file.seek(offset);
      if (i % 2 == 0) {
        file.write(bytes);
        model.resize(std::max(model.size(), offset + bytes.size()));
        model.replace(offset, bytes.size(), bytes);
      } else {
        const std::string wanted = model.substr(std::min(offset, model.size()), bytes.size());
        bytes.resize(file.read(bytes));
        ASSERT_TRUE(bytes == wanted) << i;
      }
      ASSERT_EQ(file.position(), offset + bytes.size());
    }
    volume.open("gone", Mode::write).write("x");
    volume.remove("gone");
    volume.close();
    if (device.find('/') == std::string::npos) continue;
    sh("fsck.hwfs -n " + test::quoted(device));
    volume = Volume(device, {.read_only = true});
    EXPECT_THAT(volume.list(), ElementsAre("data"));
    EXPECT_TRUE(contents_of(volume, "/data") == model);
  }
}

INSTANTIATE_TEST_SUITE_P(, LibraryOnEveryDevice,
                         testing::Values("@a.img", "ram:16M", "ssd:@a.ssd", "raid0:hdd:@a.img+@b.img", "flash:@a.nand",
                                         "link:pcm:@a.img", "system:cluster-4"));

class LibraryInPlace : public ShellTest, public testing::WithParamInterface<const char*> {};

TEST_P(LibraryInPlace, GivesTheFilesBytesAndItsHoles) {
  for (const Profile profile : {Profile::posix, Profile::classic}) {
    Volume volume = Volume::format(scratch().expand(GetParam()),
                                   {.size_bytes = kVolumeBytes, .profile = profile, .overwrite = true});
    ASSERT_TRUE(volume.can_read_in_place());
    File file = volume.open("f", Mode::write);
    for (const uint64_t offset : {300'000, 10, 310'000}) {
      file.seek(offset);
      file.write(random_bytes(30'000, offset));
    }
    for (const size_t most_bytes : {size_t{777}, SIZE_MAX}) {
      std::string seen;
      file.seek(0);
      for (std::span<const std::byte> part; !(part = file.read_in_place(most_bytes)).empty();) {
        ASSERT_LE(part.size(), most_bytes);
        seen.append(reinterpret_cast<const char*>(part.data()), part.size());
      }
      EXPECT_EQ(file.position(), 340'000);
      EXPECT_TRUE(seen == contents_of(volume, "f"));
    }
  }
}

INSTANTIATE_TEST_SUITE_P(, LibraryInPlace,
                         testing::Values("ram:16M", "pcm:@a.img", "pcm:,offset=1M", "system:ispfs-pcm"));

class Library : public ShellTest {
 protected:
  const std::string image = path("img");
  Volume volume = Volume::format(image, {.size_bytes = kVolumeBytes});
};

TEST_F(Library, EachModeDoesWhatItSays) {
  expect_failure([&] { volume.open("f"); }, errc::no_such_file_or_directory, "img: f: No such file");
  expect_failure([&] { volume.open("f", Mode::update); }, errc::no_such_file_or_directory, "f:");
  volume.open("f", Mode::create).write("abc");
  expect_failure([&] { volume.open("f", Mode::create); }, errc::file_exists, "f:");
  expect_failure([&] { volume.open("f").write("x"); }, errc::bad_file_descriptor, "only for reading");
  volume.open("f", Mode::update).write("X");
  EXPECT_EQ(contents_of(volume, "f"), "Xbc");
  volume.open("f", Mode::write).write("1");
  EXPECT_EQ(contents_of(volume, "f"), "1");
}

TEST_F(Library, AFileCanBeCutShortAndLengthened) {
  File file = volume.open("f", Mode::write);
  file.write("abc");
  file.resize(1);
  file.resize(2);
  EXPECT_EQ(file.position(), 3);
  expect_failure([&] { file.resize(UINT64_MAX); }, errc::file_too_large, "f:");
  expect_failure([&] { volume.open("f").resize(0); }, errc::bad_file_descriptor, "only for reading");
  EXPECT_EQ(contents_of(volume, "f"), std::string("a\0", 2));
}

TEST_F(Library, BytesInPlaceAreNoCopyAndAreVerified) {
  volume.open("f", Mode::write).write("a needle in the volume");
  EXPECT_FALSE(volume.can_read_in_place());
  expect_failure([&] { volume.open("f").read_in_place(); }, errc::no_such_device, "cannot be mapped");
  volume.close();
  volume = Volume("pcm:" + image, {.read_only = true});
  File file = volume.open("f");
  const std::span<const std::byte> bytes = file.read_in_place();
  ASSERT_EQ(bytes.size(), 22);
  sh("printf N | dd of=img bs=1 conv=notrunc seek=$(grep -abo needle img | cut -d: -f1)");
  EXPECT_EQ(bytes[2], std::byte{'N'});
  file.seek(0);
  expect_failure([&] { file.read_in_place(); }, errc::io_error, "checksum", Failure::Kind::damage);
}

TEST_F(Library, NoFileCanTakeTheCommandFilesName) {
  volume.open("f", Mode::write);
  expect_failure([&] { volume.open(".hwfs-command", Mode::write); }, errc::operation_not_permitted, "command file");
  expect_failure([&] { volume.make_directory(".hwfs-command"); }, errc::operation_not_permitted, "command file");
  expect_failure([&] { volume.rename("f", ".hwfs-command"); }, errc::operation_not_permitted, "command file");
  EXPECT_THAT(volume.list(), ElementsAre("f"));
}

TEST_F(Library, ABuiltInSystemIsKnownByItsName) {
  EXPECT_GT(Volume("system:cluster-1,engine.clock_mhz=10").modelled_seconds().value(),
            Volume("system:cluster-1").modelled_seconds().value());
  expect_failure([] { Volume("system:cluster-3").close(); }, errc::invalid_argument, "not a built-in system");
  expect_failure([] { Volume("system:ssd-array").close(); }, errc::invalid_argument, "kept in files");
}

TEST_F(Library, NamesFormATree) {
  volume.make_directory("d");
  volume.open("d/b", Mode::write).write("b");
  volume.open("/d/../d/./a", Mode::write);
  EXPECT_THAT(volume.list("d"), ElementsAre("a", "b"));
  volume.rename("d/b", "d/a");
  EXPECT_EQ(contents_of(volume, "d/a"), "b");
  EXPECT_TRUE(volume.exists("d/a") && volume.is_directory("d") && volume.is_directory("/"));
  EXPECT_FALSE(volume.is_directory("d/a") || volume.is_directory("e"));
  EXPECT_FALSE(volume.exists("d/b") || volume.exists("d/a/x") || volume.exists("e/x"));
  expect_failure([&] { volume.open("d"); }, errc::is_a_directory, "d:");
  expect_failure([&] { volume.open("e/x\n", Mode::write); }, errc::no_such_file_or_directory, "e/x\\x0");
  expect_failure([&] { volume.remove("d"); }, errc::directory_not_empty, "d:");
  expect_failure([&] { volume.remove("/"); }, errc::invalid_argument, "does not end in a name");
  expect_failure([&] { volume.list("d/a"); }, errc::not_a_directory, "d/a:");
  volume.remove("d/a");
  volume.remove("d");
  EXPECT_THAT(volume.list(), ElementsAre());
}

TEST_F(Library, AnOpenFileOutlivesItsNameButNotItsVolumesClose) {
  File file = volume.open("f", Mode::write);
  volume.remove("f");
  volume.open("g", Mode::write).write("another");
  file.write("abc");
  EXPECT_EQ(file.size(), 3);
  volume.close();
  expect_failure([&] { file.write("x"); }, errc::bad_file_descriptor, "the volume is closed");
  file.close();
  file.close();
  expect_failure([&] { file.seek(0); }, errc::bad_file_descriptor, "the file is closed");
  sh("fsck.hwfs -n img");
}

TEST_F(Library, AFileKeepsItsVolumeOpenAndTheLastToGoSaves) {
  volume.close();
  {
    File file = Volume(image).open("f", Mode::write);
    file.write("kept");
  }
  volume = Volume(image, {.read_only = true});
  EXPECT_EQ(contents_of(volume, "f"), "kept");
  expect_failure([&] { volume.open("f", Mode::update); }, errc::read_only_file_system, "img");
}

TEST_F(Library, WhatWasSyncedSurvivesACrash) {
  volume.open("f", Mode::write).write("synced");
  volume.sync();
  volume.open("g", Mode::write).write("not synced");
  sh("cp img crashed");
  Volume recovered(path("crashed"));
  EXPECT_THAT(recovered.list(), ElementsAre("f"));
  EXPECT_EQ(contents_of(recovered, "f"), "synced");
}

TEST_F(Library, AFullVolumeSaysHowFarAWriteCame) {
  const std::string bytes = random_bytes(kVolumeBytes, 1);
  File file = volume.open("f", Mode::write);
  expect_failure([&] { file.write(bytes); }, errc::no_space_on_device, "f: No space");
  EXPECT_GT(file.position(), kVolumeBytes / 2);
  EXPECT_TRUE(contents_of(volume, "f") == bytes.substr(0, file.position()));
  file.seek(INT64_MAX);
  expect_failure([&] { file.write("x"); }, errc::file_too_large, "f:");
}

TEST_F(Library, DamageIsToldFromARefusal) {
  volume.open("f", Mode::write).write("a needle in the volume");
  volume.close();
  sh("printf N | dd of=img bs=1 conv=notrunc seek=$(grep -abo needle img | cut -d: -f1)");
  volume = Volume(image);
  expect_failure([&] { contents_of(volume, "f"); }, errc::io_error, "run fsck.hwfs", Failure::Kind::damage);
}

TEST_F(Library, FormatDestroysNothingUnasked) {
  volume.close();
  expect_failure([&] { Volume::format(image); }, errc::file_exists, "holds an HWFS volume; set overwrite");
  expect_failure([&] { Volume::format(path("new"), {.size_bytes = kVolumeBytes, .block_bytes = 1000}); },
                 errc::invalid_argument, "1000-byte blocks");
  expect_failure([&] { Volume(path("new")).close(); }, errc::no_such_file_or_directory, "new");
  Volume::format(image, {.label = "again", .overwrite = true});
  EXPECT_THAT(sh("hwfs info img"), HasSubstr("again"));
}

TEST_F(Library, AClassicVolumeStatesItsLimits) {
  volume.close();
  volume = Volume::format(image, {.profile = Profile::classic, .block_bytes = 64, .overwrite = true});
  expect_failure([&] { volume.open("ninebytes", Mode::write); }, errc::filename_too_long, "8 bytes");
  expect_failure([&] { volume.make_directory("d"); }, errc::operation_not_permitted, "only one directory");
  sh("cp img crashed");
  expect_failure([&] { Volume(path("crashed")).close(); }, errc::read_only_file_system, "fsck.hwfs");
}

TEST_F(Library, ModelledTimeFollowsTheEnginesClock) {
  EXPECT_EQ(volume.modelled_seconds(), std::nullopt);
  Volume model("ddr2:16M,engine.clock_mhz=10,mb_per_s=1e9");
  model.open("f", Mode::write).write(std::string(4'000'000, 'x'));
  const double began = model.modelled_seconds().value();
  contents_of(model, "f");
  EXPECT_NEAR(model.modelled_seconds().value() - began, 0.1, 0.003);  // A word a cycle.
  model.close();
  EXPECT_GT(model.modelled_seconds().value(), began + 0.1);
}

class LibraryAndMount : public MountTest {};

TEST_F(LibraryAndMount, EachSeesWhatTheOtherWrote) {
  for (const Profile profile : {Profile::classic, Profile::posix}) {
    Volume::format(path("img"), {.size_bytes = kVolumeBytes, .profile = profile, .overwrite = true})
        .open("ours", Mode::write)
        .write("from the library");
    mount();
    EXPECT_EQ(sh("stat -c '%a %s' m/ours; cat m/ours; printf 'from the mount' >m/theirs"), "644 16\nfrom the library");
    expect_failure([&] { Volume(path("img")).close(); }, errc::device_or_resource_busy, "already mounted");
    if (profile == Profile::posix) sh("mkdir m/d; ln -s ../../theirs m/d/up; ln -s /d m/abs; mkfifo m/fifo");
    unmount_and_check();
    Volume volume(path("img"));
    EXPECT_EQ(contents_of(volume, "theirs"), "from the mount");
  }
  Volume volume(path("img"));
  EXPECT_EQ(contents_of(volume, "abs/up"), "from the mount");
  EXPECT_FALSE(volume.is_directory("abs"));
  expect_failure([&] { volume.open("fifo"); }, errc::invalid_argument, "not a regular file");
}

}  // namespace
}  // namespace hwfs::test
