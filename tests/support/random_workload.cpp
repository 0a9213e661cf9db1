#include "tests/support/random_workload.h"

#include <sys/stat.h>

#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

constexpr SlotNumber kNone = SlotNumber::none;

void expect(bool condition, const std::string& what) {
  if (!condition) throw std::logic_error(what);
}

}  // namespace

RandomWorkload::RandomWorkload(posix::FileSystem& files, const format::Shape& shape, uint64_t seed)
    : shape_(shape), random_(seed), model_(read_model(files)) {}

void RandomWorkload::begin_step(posix::FileSystem& files, int64_t seconds) {
  files_ = &files;
  seconds_ = seconds;
  last_punch_.reset();
}

void RandomWorkload::step(posix::FileSystem& files, int64_t seconds) {
  begin_step(files, seconds);
  const uint64_t choice = below(100);
  if (choice < 18) return create();
  if (choice < 21) return link();
  if (choice < 30) return remove();
  if (choice < 38) return rename();
  if (choice < 42) return reference_or_release();
  if (choice < 45) return change_attributes();
  if (choice < 50) return change_xattr();
  use_contents();
}

void RandomWorkload::snapshot_step(posix::Stack& stack, int64_t seconds) {
  constexpr uint64_t kNames = 5;
  begin_step(stack.files, seconds);
  const std::string name = std::to_string(below(kNames));
  if (below(30) == 0) stack.files.remove_in_steps();  // As on a mount, until the next one.
  if (stack.files.has_removals()) make_call([&] { stack.files.step_removal(); });
  const uint64_t choice = below(20);
  if (choice < 7) return create_snapshot(stack, name);
  if (choice < 12) return delete_snapshot(stack, name, choice < 9);
  if (choice < 16) return make_call([&] { stack.snapshots.step_deletion(); });
  if (choice < 18) return zero_range();
  if (choice < 19) return void(stack.trim({}));
  const std::string found = difference(model_.listing(), read_model(stack).listing());
  expect(found.empty(), found);
}

void RandomWorkload::roll_back(posix::Stack& stack) {
  last_punch_.reset();
  const size_t index = below(model_.snapshots.size());
  const std::string name = model_.snapshots[index]->name;
  const bool has_newer = index + 1 < model_.snapshots.size();
  const int code = code_of([&] { posix::roll_back(stack.engine, name, false); });
  expect(code == (has_newer ? EEXIST : 0), fmt::format("a rollback to {} gave errno {}", name, code));
  if (has_newer) posix::roll_back(stack.engine, name, true);
  model_.roll_back(index);
  forget_references();
}

void RandomWorkload::forget_references() {
  held_.clear();
  std::erase_if(model_.files, [](const auto& file) { return file.second.link_count == 0; });
}

// A type of 0 picks any file.
SlotNumber RandomWorkload::pick(uint32_t type) {
  auto file = model_.files.lower_bound(static_cast<SlotNumber>(below(raw(model_.files.rbegin()->first) + 1)));
  for (size_t tried = 0; tried < model_.files.size(); ++tried, ++file) {
    if (file == model_.files.end()) file = model_.files.begin();
    const bool usable = file->second.link_count > 0 || S_ISREG(file->second.mode);
    if (usable && (type == 0 || (file->second.mode & S_IFMT) == type)) return file->first;
  }
  return kNone;
}

std::string RandomWorkload::pick_name(SlotNumber directory) {
  const auto& children = model_.files.at(directory).children;
  if (!children.empty() && below(3) > 0)
    return std::next(children.begin(), static_cast<int>(below(children.size())))->first;
  const size_t padding = below(4) > 0 ? 0 : below(shape_.has_tree ? 252 : 5);
  return std::to_string(below(10000)) + std::string(padding, 'n');
}

// Offsets gather near the ends of the direct pointers, of inode blocks and of double-indirect blocks.
uint64_t RandomWorkload::pick_offset(const ModelFile& file) {
  const uint64_t block_bytes = shape_.block_bytes;
  uint64_t block = below(16);
  const uint64_t choice = below(10);
  if (choice < 2) return file.contents.size();
  if (choice < 4) return below(file.contents.size() + 1);
  if (choice < 7) {
    // A classic chain has no gaps, so only small blocks can reach far.
    const bool far = choice == 6 && (shape_.has_chain_gaps || block_bytes <= 128);
    const uint64_t inodes = (1 + below(3)) * (far ? shape_.double_indirect_pointers : 1);
    block = std::min<uint64_t>(shape_.direct_pointers + inodes * shape_.inode_pointers, 1U << 31) - 8 + below(12);
  }
  return block * block_bytes + (below(2) == 0 ? 0 : below(block_bytes));
}

uint64_t RandomWorkload::pick_length() {
  const uint64_t block_bytes = shape_.block_bytes;
  const uint64_t blocks = below(20) > 0 ? 1 + below(4) : 1 + below(std::min<uint64_t>(300, 512 * kKiB / block_bytes));
  return below(2) == 0 ? blocks * block_bytes : 1 + below(blocks * block_bytes);
}

// With a snapshot, even a change that adds nothing takes blocks, but it may use much of the reserve.
bool RandomWorkload::lacks_room_for(uint64_t blocks) const {
  constexpr uint64_t kEnoughForAnyChange = 134;
  const posix::Capacity capacity = files_->capacity();
  return capacity.usable_blocks < blocks || (!model_.snapshots.empty() && capacity.free_blocks < kEnoughForAnyChange);
}

bool RandomWorkload::attempt(int expected, uint64_t blocks, const std::function<void()>& call) {
  try {
    make_call(call);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::refused) throw;
    const bool is_full = expected == 0 && error.code() == ENOSPC && lacks_room_for(blocks);
    times_full_ += is_full ? 1 : 0;
    expect(is_full || error.code() == expected, fmt::format("expected errno {}, and got: {}", expected, error.what()));
    return false;
  }
  expect(expected == 0, fmt::format("expected errno {}, and it succeeded", expected));
  return true;
}

void RandomWorkload::touch(SlotNumber slot) {
  if (shape_.has_attributes) model_.files.at(slot).modified_seconds = seconds_;
}

void RandomWorkload::add_name(SlotNumber directory, const std::string& name, SlotNumber slot) {
  model_.files.at(directory).children[name] = slot;
  model_.files.at(directory).link_count += is_directory(slot) ? 1 : 0;
  model_.files.at(slot).parent = directory;
  touch(directory);
}

SlotNumber RandomWorkload::take_name(SlotNumber directory, const std::string& name) {
  const SlotNumber slot = model_.files.at(directory).children.extract(name).mapped();
  model_.files.at(directory).link_count -= is_directory(slot) ? 1 : 0;
  touch(directory);
  return slot;
}

void RandomWorkload::drop_link(SlotNumber slot) {
  uint32_t& link_count = model_.files.at(slot).link_count;
  link_count = is_directory(slot) ? 0 : link_count - 1;
  if (link_count == 0 && !held_.contains(slot)) model_.files.erase(slot);
}

bool RandomWorkload::is_directory(SlotNumber slot) const { return S_ISDIR(model_.files.at(slot).mode); }

bool RandomWorkload::contains(SlotNumber ancestor, SlotNumber directory) const {
  return directory == ancestor || (directory != model_.root && contains(ancestor, model_.files.at(directory).parent));
}

SlotNumber RandomWorkload::child(SlotNumber directory, const std::string& name) const {
  const auto& children = model_.files.at(directory).children;
  return children.contains(name) ? children.at(name) : kNone;
}

int RandomWorkload::removal_error(SlotNumber slot, bool as_directory) const {
  if (slot == kNone) return ENOENT;
  if (is_directory(slot) != as_directory) return as_directory ? ENOTDIR : EISDIR;
  return model_.files.at(slot).children.empty() ? 0 : ENOTEMPTY;
}

void RandomWorkload::create() {
  constexpr std::array<uint32_t, 8> kTypes = {S_IFREG, S_IFREG, S_IFREG, S_IFREG, S_IFREG, S_IFDIR, S_IFLNK, S_IFIFO};
  const SlotNumber directory = pick(S_IFDIR);
  const std::string name = below(3) > 0 ? std::to_string(below(100000)) : pick_name(directory);
  const uint32_t type = kTypes.at(below(kTypes.size()));
  const std::string target(type == S_IFLNK ? 1 + below(below(2) == 0 ? 70 : 4095) : 0, 't');
  const int expected = child(directory, name) != kNone ? EEXIST : !shape_.has_attributes && type != S_IFREG ? EPERM : 0;
  SlotNumber slot = kNone;
  if (!attempt(expected, 6,
               [&] { slot = files_->create(directory, name, {.mode = type | 0644, .link_target = target}).slot; }))
    return;
  const int64_t created_seconds = model_.files.at(model_.root).modified_seconds;
  const uint32_t inherited = type == S_IFDIR ? model_.files.at(directory).mode & S_ISGID : 0;
  const ModelFile file{type | inherited | 0644, 0, type == S_IFDIR ? 2U : 1U, created_seconds};
  expect(model_.files.emplace(slot, file).second, "a new file has the inode number of one that exists");
  model_.files.at(slot).contents.write(0, target);
  touch(slot);
  add_name(directory, name, slot);
}

void RandomWorkload::link() {
  const SlotNumber slot = pick(0);
  const SlotNumber directory = pick(S_IFDIR);
  const std::string name = pick_name(directory);
  int expected = model_.files.at(slot).link_count == 0 ? ENOENT : 0;
  if (!shape_.has_tree || is_directory(slot)) expected = EPERM;
  if (child(directory, name) != kNone) expected = EEXIST;
  if (!attempt(expected, 1, [&] { files_->link(slot, directory, name); })) return;
  ++model_.files.at(slot).link_count;
  add_name(directory, name, slot);
}

void RandomWorkload::remove() {
  const SlotNumber directory = pick(S_IFDIR);
  const std::string name = pick_name(directory);
  const bool as_directory = below(4) == 0;
  const auto call = [&] { as_directory ? files_->remove_directory(directory, name) : files_->unlink(directory, name); };
  if (attempt(removal_error(child(directory, name), as_directory), 0, call)) drop_link(take_name(directory, name));
}

void RandomWorkload::rename() {
  using posix::RenameMode;
  const SlotNumber from = pick(S_IFDIR);
  const SlotNumber to = pick(S_IFDIR);
  const std::string from_name = pick_name(from);
  const std::string to_name = pick_name(to);
  const auto mode = static_cast<RenameMode>(below(3));
  const SlotNumber source = child(from, from_name);
  const SlotNumber target = child(to, to_name);
  const int expected = [&] {
    if (source == kNone || (mode == RenameMode::exchange && target == kNone)) return ENOENT;
    if (mode == RenameMode::no_replace && target != kNone) return EEXIST;
    if (source == target) return 0;
    if (contains(source, to) || (mode == RenameMode::exchange && contains(target, from))) return EINVAL;
    return mode == RenameMode::replace && target != kNone ? removal_error(target, is_directory(source)) : 0;
  }();
  if (!attempt(expected, 1, [&] { files_->rename(from, from_name, to, to_name, mode); }) || source == target) return;
  take_name(from, from_name);
  if (target != kNone) take_name(to, to_name);
  add_name(to, to_name, source);
  if (mode == RenameMode::exchange) add_name(from, from_name, target);
  if (mode == RenameMode::replace && target != kNone) drop_link(target);
}

void RandomWorkload::reference_or_release() {
  if (held_.size() < 8) {
    const SlotNumber slot = pick(0);
    if (held_.insert(slot).second) files_->reference(slot);
    return;
  }
  const SlotNumber slot = held_.extract(std::next(held_.begin(), static_cast<int>(below(held_.size())))).value();
  files_->release(slot, 1);
  if (model_.files.at(slot).link_count == 0) model_.files.erase(slot);
}

void RandomWorkload::change_attributes() {
  const SlotNumber slot = pick(0);
  const posix::Changes changes{
      .mode = below(010000), .uid = 1 + below(1000), .modified = {{{{static_cast<int64_t>(random_() >> 24)}}}}};
  if (!attempt(shape_.has_attributes ? 0 : EPERM, 0, [&] { files_->change(slot, changes); })) return;
  ModelFile& file = model_.files.at(slot);
  file.mode = (file.mode & S_IFMT) | *changes.mode;
  file.uid = *changes.uid;
  file.modified_seconds = changes.modified->given->seconds;
}

void RandomWorkload::change_xattr() {
  const SlotNumber slot = pick(0);
  format::ExtendedAttributes& xattrs = model_.files.at(slot).xattrs;
  const std::string name = "user." + std::to_string(below(3));
  if (below(3) == 0) {
    if (attempt(xattrs.contains(name) ? 0 : ENODATA, 0, [&] { files_->remove_xattr(slot, name); })) xattrs.erase(name);
    return;
  }
  const size_t size = below(below(5) > 0 ? 100 : 4000);
  const std::string value = random_bytes(size, random_());
  if (attempt(shape_.has_attributes ? 0 : EPERM, 6, [&] { files_->set_xattr(slot, name, value); }))
    xattrs[name] = value;
}

void RandomWorkload::use_contents() {
  const SlotNumber slot = pick(S_IFREG);
  if (slot == kNone) return create();
  SparseBytes& contents = model_.files.at(slot).contents;
  const uint64_t offset = pick_offset(model_.files.at(slot));
  const uint64_t length = pick_length();
  const uint64_t choice = below(20);
  if (choice < 11) return write(slot, offset, length);
  if (choice < 14) {
    std::string bytes(length, '?');
    make_call([&] { bytes.resize(files_->read(slot, offset, std::as_writable_bytes(std::span(bytes)))); });
    return expect(bytes == contents.read(offset, length), fmt::format("wrong bytes at {} in inode {}", offset, slot));
  }
  if (choice < 16) {
    if (!attempt(0, 0, [&] { files_->change(slot, {.size_bytes = offset}); })) return;
    contents.resize(offset);
  } else if (choice < 18) {
    const uint64_t punched = below(3) > 0 ? length : 1 + below(contents.size() + 1);
    if (!attempt(0, 0, [&] { files_->punch(slot, offset, punched); })) return;
    last_punch_ = {slot, offset, punched, contents};
    contents.zero(offset, punched);
  } else {
    const bool keep_size = below(2) == 0;
    const uint64_t blocks = length / shape_.block_bytes + 4;
    if (!attempt(shape_.has_pointer_marks ? 0 : EOPNOTSUPP, blocks,
                 [&] { files_->allocate(slot, offset, length, keep_size); }))
      return;
    if (!keep_size) contents.resize(std::max(contents.size(), offset + length));
  }
  touch(slot);
}

void RandomWorkload::write(SlotNumber slot, uint64_t offset, uint64_t length) {
  const std::string bytes = random_bytes(length, random_());
  const uint64_t chain_blocks =
      shape_.has_chain_gaps ? 0 : 2 * ((offset + length) / shape_.block_bytes / shape_.inode_pointers + 2);
  uint64_t written = 0;
  if (!attempt(0, (shape_.has_journal ? 1 : length / shape_.block_bytes + 2) + chain_blocks,
               [&] { written = files_->write(slot, offset, text_bytes(bytes)); })) {
    return;
  }
  expect(written > 0 && written <= length, "a write reported an impossible length");
  model_.files.at(slot).contents.write(offset, std::string_view(bytes).substr(0, written));
  touch(slot);
}

void RandomWorkload::zero_range() {
  const SlotNumber slot = pick(S_IFREG);
  if (slot == kNone) return create();
  SparseBytes& contents = model_.files.at(slot).contents;
  const uint64_t offset = pick_offset(model_.files.at(slot));
  const uint64_t length = pick_length();
  if (!attempt(0, length / shape_.block_bytes + 8,
               [&] { files_->allocate(slot, offset, length, true, posix::AllocateMode::zero); }))
    return;
  last_punch_ = {slot, offset, length, contents};
  contents.zero(offset, length);
  touch(slot);
}

// Their count, if there is none of that name.
size_t RandomWorkload::find_snapshot(const std::string& name) const {
  return std::ranges::find(model_.snapshots, name, &ModelSnapshot::name) - model_.snapshots.begin();
}

void RandomWorkload::create_snapshot(posix::Stack& stack, const std::string& name) {
  const int expected = find_snapshot(name) < model_.snapshots.size() ? EEXIST : 0;
  const uint64_t blocks = model_.snapshots.empty() ? 126 : 6;  // The first also enlarges the reserve.
  if (attempt(expected, blocks, [&] { stack.snapshots.create(name); }))
    model_.snapshots.push_back(std::make_shared<ModelSnapshot>(name, seconds_, model_));
}

// No lack of space excuses a deletion.
void RandomWorkload::delete_snapshot(posix::Stack& stack, const std::string& name, bool is_at_once) {
  const size_t index = find_snapshot(name);
  if (index == model_.snapshots.size()) return void(attempt(ENOENT, 0, [&] { stack.snapshots.start_deletion(name); }));
  model_.snapshots.erase(model_.snapshots.begin() + static_cast<int>(index));
  if (!is_at_once) return make_call([&] { stack.snapshots.start_deletion(name); });

  while (!stack.snapshots.step_deletion()) {
  }
  const auto unused_blocks = [&] {
    const volume::ExtentSet& free = stack.engine.free_blocks();
    return free.block_count() + free.pages().size();
  };
  const uint64_t file_count = stack.engine.usage().file_count;
  const uint64_t least =
      unused_blocks() + stack.snapshots.catalog().blocks_freed_by_deleting(stack.snapshots.find(name).id);
  stack.snapshots.remove(name);
  if (stack.engine.usage().file_count < file_count) return;  // Removals were waiting for the space.
  constexpr uint64_t kPageBlocks = 8;  // The catalog and the elder's log may come out shorter than was foreseen.
  expect(unused_blocks() >= least && unused_blocks() <= least + kPageBlocks,
         fmt::format("deleting {} should leave {} blocks unused, and left {}", name, least, unused_blocks()));
}

}  // namespace hwfs::test
