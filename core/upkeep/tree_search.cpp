#include "core/upkeep/tree_search.h"

#include <sys/stat.h>

#include "core/posix/paths.h"
#include "core/volume/block_sets.h"

namespace hwfs::upkeep {
namespace {

// As fsck.hwfs names a file that no path leads to.
std::string path_or_slot(posix::FileSystem& files, SlotNumber slot) {
  return posix::path_of(files, slot).value_or(fmt::format("#{}", slot));
}

}  // namespace

TreeSearch::TreeSearch(posix::Stack& stack, SnapshotId snapshot, Suspects& suspects)
    : stack_(stack),
      snapshot_(snapshot),
      suspects_(suspects),
      tree_(snapshot != SnapshotId::none ? stack.snapshots.open(snapshot) : nullptr),
      files_(tree_ ? tree_->files : stack.files),
      walk_(tree_ ? tree_->engine : stack.engine,
            {[this](const engine::File& file, const format::FileExtent& extent) { visit(file, extent); },
             [this](SlotNumber slot, const Error& /*error*/) { found_.try_emplace(slot); }}),
      directories_{files_.root()} {}

bool TreeSearch::step() {
  if (tree_ && !stack_.snapshots.catalog().has(snapshot_)) return true;
  if (!walk_.is_done()) {
    walk_.step();
  } else if (!found_.empty() && !directories_.empty()) {
    search_directory();
  } else {
    finish();
    return true;
  }
  return false;
}

// A range that was lost before a snapshot was taken is no damage to that snapshot.
void TreeSearch::visit(const engine::File& file, const format::FileExtent& extent) {
  const bool is_directory = files_.shape().has_tree && S_ISDIR(file.slot.attributes.mode);
  if (is_directory && directories_.back() != file.number) directories_.push_back(file.number);
  const bool is_named = file.slot.orphan != format::Orphan::unlinked;
  if (extent.first.is_lost()) return is_named && !tree_ ? note_damaged(file) : void();
  if (!tree_ || file.slot.kind == format::SlotKind::data)
    return visit_blocks(file, extent.blocks(), is_named && extent.first.is_written());
  for (uint32_t i = 0; i < extent.count; ++i)
    visit_blocks(file, {stack_.snapshots.catalog().locate(snapshot_, extent.first.block + i)[0], 1}, is_named);
}

void TreeSearch::visit_blocks(const engine::File& file, Extent blocks, bool is_read) {
  for (const Extent& part : parts_of(blocks, suspects_.all, true)) {
    if (is_read && (found_.contains(file.number) || is_still_damaged(part))) {
      suspects_.damaged.include(part);
      note_damaged(file);
    }
    suspects_.unowned.erase(part);
  }
}

// It may have been written since it failed its checksum. A failing disk is slow, so this is asked once for each file.
bool TreeSearch::is_still_damaged(Extent extent) {
  volume::Volume& volume = *stack_.volume;
  volume.disk().may_defer = false;
  volume::Findings again;
  for (Extent rest = extent; rest.count > 0 && again.damaged.empty();) {
    const Extent part = rest.first(rest == extent ? 1 : kMiB / volume.shape().block_bytes);
    volume.finish_inspection(volume.start_inspection(part), again);
    rest = rest.after(part.count);
  }
  return !again.damaged.empty();
}

void TreeSearch::note_damaged(const engine::File& file) {
  const bool holds_attributes = stack_.engine.shape().has_attributes && file.slot.attributes.mode == 0;
  if (holds_attributes) {
    found_.try_emplace(file.slot.attributes.parent);
  } else {
    found_.try_emplace(file.number, DamagedFile{file.slot.generation});
  }
}

// A slot leads to only one of a file's names, and a damaged slot to none. So every directory is read.
void TreeSearch::search_directory() {
  constexpr int kNamesInAStep = 1024;
  const SlotNumber directory = directories_.back();
  std::vector<std::pair<SlotNumber, std::string>> matches;
  uint64_t offset = offset_;
  uint64_t size_bytes = 0;
  int names = 0;
  const int code = code_of([&] {
    size_bytes = files_.stat(directory).size_bytes;
    files_.list(directory, offset, [&](const posix::ListedName& listed) {
      if (found_.contains(listed.slot)) matches.emplace_back(listed.slot, listed.name);
      offset = listed.next_offset;
      return ++names < kNamesInAStep;
    });
  });
  const std::string above = matches.empty() || directory == files_.root() ? "" : path_or_slot(files_, directory);
  for (const auto& [slot, name] : matches) found_[slot].paths.push_back(fmt::format("{}/{}", above, name));

  // Past a damaged block, the names go on.
  const uint64_t next_block_bytes = round_up(offset - posix::kFirstNameOffset + 1, files_.shape().block_bytes);
  offset_ = code == 0 ? offset : posix::kFirstNameOffset + next_block_bytes;
  if (code == 0 ? names == kNamesInAStep : next_block_bytes < size_bytes) return;
  directories_.pop_back();
  offset_ = posix::kFirstNameOffset;
}

void TreeSearch::finish() {
  stack_.volume->disk().may_defer = false;
  std::string root;
  if (tree_) {
    const std::vector<snapshot::Info> all = stack_.snapshots.catalog().list();
    root = format::snapshot_path(std::ranges::find(all, snapshot_, &snapshot::Info::id)->name);
  } else {
    stack_.damaged_files.clear();
  }
  for (auto& [slot, file] : found_) {
    std::optional<posix::Stat> now;
    const bool is_readable = code_of([&, number = slot] { now = files_.stat_if_named(number); }) == 0;
    if (is_readable && (!now || now->generation != file.generation.value_or(now->generation))) continue;
    if (is_readable && file.paths.empty()) file.paths.push_back(path_or_slot(files_, slot));
    for (const std::string& path : file.paths) {
      tree_ ? stack_.damaged_files.add(snapshot_, fmt::format("{}{}{}", root, path.starts_with('/') ? "" : "/", path))
            : stack_.damaged_files.add(slot, path);
    }
  }
}

}  // namespace hwfs::upkeep
