#include "tests/support/model.h"

#include <sys/stat.h>

#include "device/base/crc32c.h"
#include "tests/support/errors.h"

namespace hwfs::test {

void SparseBytes::resize(uint64_t size) {
  if (size < size_) zero(size, round_up(size_, kPageBytes) - size);
  size_ = size;
}

void SparseBytes::write(uint64_t offset, std::string_view bytes) {
  size_ = std::max(size_, offset + bytes.size());
  while (!bytes.empty()) {
    const std::string_view part = bytes.substr(0, kPageBytes - offset % kPageBytes);
    std::string& page = pages_.try_emplace(offset / kPageBytes, kPageBytes, '\0').first->second;
    page.replace(offset % kPageBytes, part.size(), part);
    offset += part.size();
    bytes.remove_prefix(part.size());
  }
}

void SparseBytes::zero(uint64_t offset, uint64_t length) {
  for (auto page = pages_.lower_bound(offset / kPageBytes);
       page != pages_.end() && page->first * kPageBytes < offset + length;) {
    const uint64_t begin = std::max(offset, page->first * kPageBytes);
    const uint64_t count = std::min(offset + length, (page->first + 1) * kPageBytes) - begin;
    page->second.replace(begin % kPageBytes, count, count, '\0');
    page = count == kPageBytes ? pages_.erase(page) : std::next(page);
  }
}

std::string SparseBytes::read(uint64_t offset, uint64_t length) const {
  std::string bytes;
  for (const uint64_t end = std::min(size_, offset + length); offset < end;) {
    const uint64_t count = std::min(end - offset, kPageBytes - offset % kPageBytes);
    if (const auto page = pages_.find(offset / kPageBytes); page != pages_.end()) {
      bytes.append(page->second, offset % kPageBytes, count);
    } else {
      bytes.append(count, '\0');
    }
    offset += count;
  }
  return bytes;
}

uint64_t SparseBytes::zeros_at(uint64_t offset) const {
  for (auto page = pages_.lower_bound(offset / kPageBytes); page != pages_.end(); ++page) {
    const uint64_t begin = page->first * kPageBytes;
    const size_t place = page->second.find_first_not_of('\0', std::max(offset, begin) - begin);
    if (place != std::string::npos) return begin + place - offset;
  }
  return UINT64_MAX - offset;
}

uint32_t SparseBytes::checksum() const {
  uint32_t crc = 0;
  for (const auto& [index, page] : pages_) {
    if (!is_zero(text_bytes(page))) crc = crc32c(text_bytes(page), crc32c(bytes_of(index), crc));
  }
  return crc;
}

namespace {

void describe(const Model& model, SlotNumber slot, const std::string& path, TreeListing& lines) {
  const ModelFile& file = model.files.at(slot);
  lines[path] =
      fmt::format("inode {} mode {:o} uid {} links {} mtime {} size {} contents {:x} xattrs {:x} flags {:x}", slot,
                  file.mode, file.uid, file.link_count, file.modified_seconds, file.contents.size(),
                  file.contents.checksum(), crc32c(format::encode_extended_attributes(file.xattrs)), file.flags);
  for (const auto& [name, child] : file.children) describe(model, child, fmt::format("{}/{}", path, name), lines);
}

// What a repair has marked as lost stands as question marks, which no model holds.
void read_or_mark_lost(posix::FileSystem& files, SlotNumber slot, uint64_t offset, Bytes into) {
  try {
    require(!into.empty() && files.read(slot, offset, into) == into.size());
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::refused || error.code() != EIO) throw;
    const size_t block_bytes = files.capacity().block_bytes;
    if (into.size() <= block_bytes) return std::fill(into.begin(), into.end(), std::byte{'?'});
    const size_t half = round_up(into.size() / 2, block_bytes);
    read_or_mark_lost(files, slot, offset, into.first(half));
    read_or_mark_lost(files, slot, offset + half, into.subspan(half));
  }
}

// Skips what the file system calls a hole, so a hole over data shows as a difference.
SparseBytes read_contents(posix::FileSystem& files, SlotNumber slot, uint64_t size) {
  SparseBytes contents;
  contents.resize(size);
  uint64_t offset = 0;
  const auto seek_data = [&] { offset = files.seek(slot, offset, engine::SeekTarget::data); };
  while (offset < size) {
    const int code = code_of(seek_data);
    if (code == ENXIO) break;
    if (code != 0) refuse(code);
    std::string bytes(files.seek(slot, offset, engine::SeekTarget::hole) - offset, '\0');
    read_or_mark_lost(files, slot, offset, std::as_writable_bytes(std::span(bytes)));
    contents.write(offset, bytes);
    offset += bytes.size();
  }
  return contents;
}

void read_file(posix::FileSystem& files, const posix::Stat& stat, Model& model) {
  if (model.files.contains(stat.slot)) return;
  const format::Attributes& attributes = stat.attributes;
  ModelFile& file = model.files[stat.slot];
  file = {attributes.mode, attributes.uid, attributes.link_count, attributes.modified.get().seconds, attributes.parent};
  file.xattrs = files.xattrs(stat.slot);
  file.flags = attributes.flags;
  if (S_ISREG(file.mode)) file.contents = read_contents(files, stat.slot, stat.size_bytes);
  if (S_ISLNK(file.mode)) file.contents.write(0, files.read_link(stat.slot));
  if (!S_ISDIR(file.mode)) return;
  files.list(stat.slot, 2,
             [&](const posix::ListedName& listed) { return file.children.emplace(listed.name, listed.slot).second; });
  for (const auto& [name, slot] : file.children) read_file(files, files.lookup(stat.slot, name).value(), model);
}

}  // namespace

TreeListing Model::listing() const {
  TreeListing lines;
  describe(*this, root, "", lines);
  for (size_t i = 0; i < snapshots.size(); ++i) {
    lines[fmt::format("snapshot {}", i)] =
        fmt::format("{} taken {}", snapshots[i]->name, snapshots[i]->created_seconds);
    lines.insert(snapshots[i]->lines.begin(), snapshots[i]->lines.end());
  }
  return lines;
}

void Model::roll_back(size_t index) {
  files = snapshots.at(index)->tree.files;
  snapshots.resize(index + 1);
}

ModelSnapshot::ModelSnapshot(std::string its_name, int64_t seconds, const Model& model)
    : name(std::move(its_name)), created_seconds(seconds), tree{model.root, model.files} {
  describe(tree, tree.root, "@" + name, lines);
}

Model read_model(posix::FileSystem& files) {
  Model model{files.root()};
  read_file(files, files.stat(model.root), model);
  return model;
}

Model read_model(posix::Stack& stack) {
  Model model = read_model(stack.files);
  for (const snapshot::Info& info : stack.snapshots.catalog().list()) {
    const Model tree = read_model(stack.snapshots.open(info.id)->files);
    model.snapshots.push_back(std::make_shared<ModelSnapshot>(info.name, info.created.seconds, tree));
  }
  return model;
}

std::string difference(const TreeListing& expected, const TreeListing& actual) {
  const auto [wanted, found] = std::ranges::mismatch(expected, actual);
  if (wanted == expected.end() && found == actual.end()) return "";
  const auto line = [](auto at, auto end) { return at == end ? "nothing" : at->first + ": " + at->second; };
  return fmt::format("expected {}\n   found {}", line(wanted, expected.end()), line(found, actual.end()));
}

}  // namespace hwfs::test
