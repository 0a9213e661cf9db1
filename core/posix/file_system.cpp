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
      directories_(shape().has_tree ? make_tree_directories(storage_) : make_flat_directory(storage_)),
      now_(std::move(now)) {
  const Time created{label.created_seconds};
  fixed_attributes_ = {
      .parent = root(), .mode = S_IFREG | 0644, .link_count = 1, .uid = label.owner_uid, .gid = label.owner_gid};
  fixed_attributes_.accessed = fixed_attributes_.modified = fixed_attributes_.changed = fixed_attributes_.born =
      created;
}

File FileSystem::load(SlotNumber slot) {
  if (shape().has_attributes) {
    File file = storage_.inspect(slot);
    if (!format::is_file_type(file.slot.attributes.mode & S_IFMT)) fail_damaged("slot {} has no type", slot);
    return file;
  }
  return with_fixed_attributes(slot == root() ? File{slot} : storage_.inspect(slot));
}

std::optional<Stat> FileSystem::stat_if_named(SlotNumber slot) {
  if (slot == root()) return stat(slot);
  const std::optional<File> file = storage_.inspect_if_used(slot);
  if (!file || with_fixed_attributes(*file).slot.attributes.link_count == 0) return std::nullopt;
  return stat(slot);
}

File FileSystem::with_fixed_attributes(File file) const {
  if (shape().has_attributes) return file;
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
  const uint64_t size_bytes = slot.length_bytes + field_text(slot.attributes.short_target).size();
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
  // The file's slot and its name may each take a block.
  const uint64_t overhead_blocks = pointer_blocks_for(shape, usage.usable_blocks) + 2;
  return {shape.block_bytes,
          usage.total_blocks,
          usage.free_blocks,
          usage.usable_blocks,
          usage.usable_blocks - std::min(usage.usable_blocks, overhead_blocks),
          usage.file_count + 1,
          free_files,
          directories_->longest_name_bytes()};
}

void FileSystem::sync() { storage_.run({.operation = Operation::sync}); }

uint64_t FileSystem::request_sync() {
  return storage_.run({.operation = Operation::sync, .may_return_early = true}).value;
}

void FileSystem::release(SlotNumber slot, uint64_t count) {
  const auto found = references_.find(slot);
  if (found == references_.end()) return;
  found->second -= std::min(found->second, count);
  if (found->second > 0) return;
  references_.erase(found);
  if (unlinked_.erase(slot) > 0) remove_unless_referenced(slot);
}

void FileSystem::release_all() {
  references_.clear();
  while (!unlinked_.empty()) remove_unless_referenced(unlinked_.extract(unlinked_.begin()).value());
  while (has_removals()) step_removal();
}

void FileSystem::remove_unless_referenced(SlotNumber slot) {
  if (references_.contains(slot)) {
    unlinked_.insert(slot);
    return;
  }
  directories_->forget(slot);
  if (removes_in_steps_) return removals_.push_back(slot);
  unless_full(slot, [&] { storage_.run({.operation = Operation::remove, .slot = slot}); });
}

// The name has gone, so the removal must not fail for want of space. Its file stays on the orphan list.
void FileSystem::unless_full(SlotNumber removed, const std::function<void()>& removal) {
  constexpr uint64_t kBlocksWorthARetry = 64;
  try {
    removal();
  } catch (const Error& error) {
    if (error.code() != ENOSPC || error.kind() != ErrorKind::refused) throw;
    stalled_removals_.push_back(removed);
    free_blocks_at_stall_ = storage_.usage().free_blocks;
    return;
  }
  if (!stalled_removals_.empty() && storage_.usage().free_blocks > free_blocks_at_stall_ + kBlocksWorthARetry)
    retry_removals();
}

void FileSystem::retry_removals() {
  for (const SlotNumber slot : std::exchange(stalled_removals_, {})) remove_unless_referenced(slot);
}

uint64_t FileSystem::read(SlotNumber slot, uint64_t offset_bytes, Bytes into, bool* met_hole,
                          engine::PendingRead* pending) {
  load_regular(slot);
  const engine::Reply reply = storage_.run(
      {.operation = Operation::read, .slot = slot, .offset_bytes = offset_bytes, .into = into, .pending = pending});
  if (met_hole != nullptr) *met_hole = reply.met_hole;
  return reply.value;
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

format::FileExtent FileSystem::locate(SlotNumber slot, uint64_t offset_bytes) {
  return storage_.run({.operation = Operation::locate, .slot = slot, .offset_bytes = offset_bytes}).extent;
}

uint64_t FileSystem::seek(SlotNumber slot, uint64_t offset_bytes, engine::SeekTarget target) {
  load_regular(slot);
  return storage_.run({.operation = Operation::seek, .slot = slot, .offset_bytes = offset_bytes, .target = target})
      .value;
}

void FileSystem::allocate(SlotNumber slot, uint64_t offset_bytes, uint64_t length_bytes, bool keep_size,
                          AllocateMode mode) {
  if (length_bytes == 0) refuse(EINVAL);
  change_contents({.operation = Operation::allocate,
                   .slot = slot,
                   .offset_bytes = offset_bytes,
                   .length_bytes = length_bytes,
                   .keep_length = keep_size,
                   .zero_range = mode == AllocateMode::zero});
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

// A truncate that failed between its steps has left old blocks past the end, which must not come back into the file.
void FileSystem::finish_truncate(const File& file) {
  if (file.slot.orphan == format::Orphan::truncating)
    storage_.run({.operation = Operation::truncate, .slot = file.number, .length_bytes = file.slot.length_bytes});
}

uint64_t FileSystem::change_contents(Command command, bool keep_times) {
  const File file = load_regular(command.slot);
  Attributes attributes = file.slot.attributes;
  const bool keeps_old_bytes = command.operation == Operation::write
                                   ? command.offset_bytes >= file.slot.length_bytes
                                   : command.operation == Operation::allocate && !command.zero_range;
  keeps_old_bytes ? require_mutable(attributes) : require_unprotected(attributes);
  finish_truncate(file);
  if (!keep_times) attributes.modified = attributes.changed = now_();
  command.attributes = &attributes;
  return storage_.run(command).value;
}

}  // namespace hwfs::posix
