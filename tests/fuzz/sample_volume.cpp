#include "tests/fuzz/sample_volume.h"

#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <sys/stat.h>

#include "core/check/repair.h"
#include "core/posix/acl.h"
#include "core/posix/make_volume.h"
#include "core/posix/stack.h"

namespace hwfs::fuzz {
namespace {

using posix::FileSystem;

format::Time fixed_time() { return {1}; }

void write(FileSystem& files, SlotNumber slot, uint64_t offset_bytes, size_t length_bytes) {
  files.write(slot, offset_bytes, ByteVector(length_bytes, kDataByte));
}

SlotNumber create(FileSystem& files, SlotNumber directory, std::string_view name, uint32_t type = S_IFREG) {
  return files.create(directory, name, {.mode = type | 0644}).slot;
}

std::string sample_acl() {
  std::string acl(as_text(bytes_of(uint32_t{POSIX_ACL_XATTR_VERSION})));
  for (const uint16_t tag : {ACL_USER_OBJ, ACL_USER, ACL_GROUP_OBJ, ACL_MASK, ACL_OTHER}) {
    acl += as_text(bytes_of(posix_acl_xattr_entry{tag, ACL_READ, 1}));
  }
  return acl;
}

void add_posix_files(FileSystem& files, SlotNumber large) {
  const SlotNumber directory = create(files, files.root(), "directory", S_IFDIR);
  files.set_xattr(directory, posix::kDefaultAclName, sample_acl());
  files.link(large, create(files, directory, "inner", S_IFDIR), "second name");
  files.create(directory, "short link", {.mode = S_IFLNK | 0777, .link_target = "target"});
  files.create(directory, "long link", {.mode = S_IFLNK | 0777, .link_target = std::string(70, 't')});
  create(files, directory, "pipe", S_IFIFO);
  files.set_xattr(large, "user.name", "value");
  files.allocate(large, 5 * kKiB, 10 * kKiB, true);
  write(files, large, 100 * kMiB, 10);
  files.sync();
  const SlotNumber orphan = create(files, files.root(), "orphan");
  write(files, orphan, 20 * kKiB, 10);
  files.reference(orphan);
  files.unlink(files.root(), "orphan");
  files.sync();
}

void use_regular_file(FileSystem& files, const posix::Stat& file) {
  ByteVector bytes(3000);
  code_of([&] {
    for (uint64_t offset = 0, extents = 0; extents < 6 && offset < file.size_bytes; ++extents) {
      offset = files.seek(file.slot, offset, engine::SeekTarget::data);
      files.read(file.slot, offset, bytes);
      offset = files.seek(file.slot, offset, engine::SeekTarget::hole);
    }
  });
  if (file.size_bytes == 0) return;
  code_of([&] { write(files, file.slot, 1000, 2000); });
  code_of([&] { write(files, file.slot, file.size_bytes, 100); });
  code_of([&] { files.allocate(file.slot, 10 * kKiB, 4 * kKiB, false); });
  code_of([&] { files.allocate(file.slot, 500, 3 * kKiB, true, posix::AllocateMode::zero); });
  code_of([&] { files.punch(file.slot, 100, file.size_bytes / 4 + 1); });
  code_of([&] { files.change(file.slot, {.size_bytes = file.size_bytes / 2}); });
}

// Damage can make a tree endless, so `names_left` bounds the walk.
void use_directory(FileSystem& files, SlotNumber directory, int& names_left) {
  std::vector<std::string> names;
  code_of([&] {
    files.list(directory, 2, [&](const posix::ListedName& listed) {
      names.emplace_back(listed.name);
      return --names_left > 0;
    });
  });
  code_of([&] { write(files, create(files, directory, "new"), 0, 1500); });
  code_of([&] { files.set_flags(create(files, directory, "sealed"), format::kImmutable); });
  for (const std::string& name : names) {
    code_of([&] {
      const std::optional<posix::Stat> file = files.lookup(directory, name);
      if (!file) return;
      const uint32_t mode = file->attributes.mode;
      if (file->attributes.flags != 0) files.set_flags(file->slot, 0);
      if (S_ISREG(mode)) use_regular_file(files, *file);
      if (S_ISLNK(mode)) files.read_link(file->slot);
      if (S_ISDIR(mode) && names_left > 0) use_directory(files, file->slot, names_left);
      if (!files.xattrs(file->slot).empty()) files.change(file->slot, {.mode = 0700});
      if (!S_ISDIR(mode)) return files.rename(directory, name, directory, "new");
      files.rename(directory, name, files.root(), "moved " + name);
      files.unlink(file->slot, "new");
      files.remove_directory(files.root(), "moved " + name);
    });
  }
}

// Returns what it leaves of the image, or throws the first damage that it met.
MemoryImage use_files(MemoryImage image) {
  MemoryDevice device(image);
  posix::Stack stack(device, {}, {}, fixed_time);
  stack.files.capacity();
  int names_left = 40;
  use_directory(stack.files, stack.files.root(), names_left);
  if (const auto all = stack.snapshots.catalog().list(); !all.empty()) stack.snapshots.remove(all[all.size() / 2].name);
  stack.close();
  if (const auto& error = stack.volume->first_error()) throw Error(*error);
  return image;
}

// Reads each snapshot, and rolls back to the middle one, as far as that goes. Returns whether there are any.
bool use_snapshots(MemoryImage& image) {
  MemoryDevice device(image);
  std::vector<snapshot::Info> all;
  code_of([&] {
    posix::Stack stack(device, {}, {}, fixed_time);
    all = stack.snapshots.catalog().list();
    for (const snapshot::Info& info : all) {
      int names_left = 20;
      code_of([&] { use_directory(stack.snapshots.open(info.id)->files, format::kRootDirectory, names_left); });
    }
    if (!all.empty()) posix::roll_back(stack.engine, all[(all.size() - 1) / 2].name, true);
  });
  return !all.empty();
}

void check_and_use(MemoryImage image) {
  MemoryDevice device(image);
  if (!check::check_volume(device).is_clean()) {
    code_of([&] { use_files(image); });
    const check::RepairReport report = check::repair_volume(device);
    require(report.is_clean() == report.obstacle.empty());
    if (!report.is_clean()) return;
  }
  try {
    image = use_files(image);
    const check::Report report = check::check_volume(device);
    if (!report.is_clean()) fail_damaged("{}", check::describe(report.problems[0]));
  } catch (const Error& error) {
    throw std::logic_error(fmt::format("fsck called the volume clean, and then: {}", error.what()));
  }
}

}  // namespace

MemoryImage sample_volume(format::Profile profile) {
  const bool is_posix = profile == format::Profile::posix;
  const format::VolumePlan plan{is_posix ? kMiB : 320 * kKiB, profile, is_posix ? kKiB : 64};
  MemoryImage image;
  image.grow(plan.size_bytes);
  MemoryDevice device(image);
  posix::make_volume(device, format::plan_label(plan));
  posix::Stack stack(device, {}, {}, fixed_time);
  FileSystem& files = stack.files;
  for (int i = 0; i < 5; ++i) write(files, create(files, files.root(), std::to_string(i)), 0, i % 2 == 0 ? 0 : 1500);
  const SlotNumber large = create(files, files.root(), "large");
  for (const uint64_t block : {0, 20, 300}) write(files, large, block * plan.block_bytes, 2 * plan.block_bytes);
  create(files, files.root(), "last");
  files.unlink(files.root(), "1");
  files.unlink(files.root(), "2");
  if (is_posix) add_posix_files(files, large);
  if (!is_posix) stack.close();
  return image;
}

MemoryImage sample_with_snapshots() {
  MemoryImage image = sample_volume(format::Profile::posix);
  MemoryDevice device(image);
  posix::Stack stack(device, {}, {}, fixed_time);
  FileSystem& files = stack.files;
  const SlotNumber large = files.lookup(files.root(), "large").value().slot;
  for (uint64_t i = 0; i < 5; ++i) {
    stack.snapshots.create(fmt::format("s{}", i));
    write(files, large, (i % 2 == 0 ? 4 + i : 20) * kKiB, 1500);
    write(files, create(files, files.root(), fmt::format("since s{}", i)), 0, 100);
    if (i % 2 == 1) files.unlink(files.root(), fmt::format("since s{}", i - 1));
  }
  stack.snapshots.start_deletion("s3");
  files.sync();
  return image;
}

void use_volume(MemoryImage image) {
  check_and_use(image);
  if (use_snapshots(image)) check_and_use(std::move(image));
}

}  // namespace hwfs::fuzz
