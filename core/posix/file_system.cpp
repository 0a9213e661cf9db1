#include "core/posix/file_system.h"

#include <sys/stat.h>

#include <ctime>

namespace hwfs::posix {

Time current_time() {
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  return {now.tv_sec, static_cast<uint32_t>(now.tv_nsec)};
}

FileSystem::FileSystem(engine::Engine& engine, const format::Label& label, std::function<Time()> now)
    : storage_(engine),
      directories_(is_posix() ? make_tree_directories(storage_) : make_flat_directory(storage_)),
      now_(std::move(now)) {
  const Time created{label.created_seconds};
  fixed_attributes_ = {root(), S_IFREG | 0644, 1,       label.owner_uid, label.owner_gid, 0,
                       0,      created,        created, created,         created};
}

File FileSystem::load(SlotNumber slot) {
  if (is_posix()) {
    File file = storage_.inspect(slot);
    if (!format::is_file_type(file.slot.attributes.mode & S_IFMT)) fail_damaged("slot {} has no type", slot);
    return file;
  }
  return with_fixed_attributes(slot == root() ? File{slot} : storage_.inspect(slot));
}

File FileSystem::with_fixed_attributes(File file) const {
  if (is_posix()) return file;
  file.slot.attributes = fixed_attributes_;
  // A classic slot has no count of blocks.
  file.slot.block_count = file.slot.root_inode == BlockNumber::none ? 0 : storage_.blocks_for(file.slot.length_bytes);
  if (file.slot.orphan == format::Orphan::unlinked) file.slot.attributes.link_count = 0;
  if (file.number == root()) {
    file.slot.attributes.mode = S_IFDIR | 0755;
    file.slot.attributes.link_count = 2;
  }
  return file;
}

Stat FileSystem::stat_of(const File& file) const {
  const format::Slot slot = with_fixed_attributes(file).slot;
  const uint64_t size_bytes = slot.length_bytes + format::text_of(slot.attributes.short_target).size();
  return {file.number, slot.generation, size_bytes, uint64_t{slot.block_count} * storage_.shape().block_bytes,
          slot.attributes};
}

Capacity FileSystem::capacity() const {
  const engine::Usage usage = storage_.usage();
  const format::Shape& shape = storage_.shape();
  const uint64_t unused_slots = round_up(std::max(usage.slot_count, shape.superblock_slots), shape.slots_per_block) -
                                raw(shape.first_file_slot) - usage.file_count;
  const uint64_t free_files =
      std::min(unused_slots + usage.usable_blocks * shape.slots_per_block, UINT32_MAX - usage.file_count - 1);
  return {shape.block_bytes,
          usage.total_blocks,
          usage.free_blocks,
          usage.usable_blocks,
          usage.file_count + 1,
          free_files,
          directories_->longest_name_bytes()};
}

void FileSystem::sync() { storage_.run({.operation = Operation::sync}); }

void FileSystem::let_go(SlotNumber slot, uint64_t count) {
  const auto held = holds_.find(slot);
  if (held == holds_.end()) return;
  held->second -= std::min(held->second, count);
  if (held->second > 0) return;
  holds_.erase(held);
  if (unlinked_.erase(slot) > 0) remove_unless_held(slot);
}

void FileSystem::let_go_of_all() {
  holds_.clear();
  while (!unlinked_.empty()) remove_unless_held(unlinked_.extract(unlinked_.begin()).value());
}

void FileSystem::remove_unless_held(SlotNumber slot) {
  if (holds_.contains(slot)) {
    unlinked_.insert(slot);
    return;
  }
  directories_->forget(slot);
  storage_.run({.operation = Operation::remove, .slot = slot});
}

uint64_t FileSystem::read(SlotNumber slot, uint64_t offset_bytes, Bytes into) {
  load_regular(slot);
  return storage_.run({.operation = Operation::read, .slot = slot, .offset_bytes = offset_bytes, .into = into}).value;
}

uint64_t FileSystem::write(SlotNumber slot, uint64_t offset_bytes, ConstBytes from, bool keep_times,
                           const std::function<void()>& on_accepted) {
  if (from.empty()) return 0;
  return change_contents({.operation = Operation::write,
                          .slot = slot,
                          .offset_bytes = offset_bytes,
                          .from = from,
                          .on_accepted = on_accepted ? &on_accepted : nullptr},
                         keep_times);
}

uint64_t FileSystem::seek(SlotNumber slot, uint64_t offset_bytes, engine::SeekTarget target) {
  load_regular(slot);
  return storage_.run({.operation = Operation::seek, .slot = slot, .offset_bytes = offset_bytes, .target = target})
      .value;
}

void FileSystem::allocate(SlotNumber slot, uint64_t offset_bytes, uint64_t length_bytes, bool keep_size) {
  if (length_bytes == 0) refuse(EINVAL);
  change_contents({.operation = Operation::allocate,
                   .slot = slot,
                   .offset_bytes = offset_bytes,
                   .length_bytes = length_bytes,
                   .keep_length = keep_size});
}

void FileSystem::punch(SlotNumber slot, uint64_t offset_bytes, uint64_t length_bytes) {
  if (length_bytes == 0) refuse(EINVAL);
  change_contents(
      {.operation = Operation::punch, .slot = slot, .offset_bytes = offset_bytes, .length_bytes = length_bytes});
}

void FileSystem::close(SlotNumber slot) { storage_.run({.operation = Operation::close, .slot = slot}); }

File FileSystem::load_regular(SlotNumber slot) {
  File file = load(slot);
  if (!S_ISREG(file.slot.attributes.mode)) refuse(S_ISDIR(file.slot.attributes.mode) ? EISDIR : EINVAL);
  return file;
}

uint64_t FileSystem::change_contents(Command command, bool keep_times) {
  Attributes attributes = load_regular(command.slot).slot.attributes;
  if (!keep_times) attributes.modified = attributes.changed = now_();
  command.attributes = &attributes;
  return storage_.run(command).value;
}

}  // namespace hwfs::posix
