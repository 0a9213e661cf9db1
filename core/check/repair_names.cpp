// Names: directories, lost+found, link counts and the owners of extended attributes.
#include <sys/stat.h>

#include <set>
#include <unordered_set>

#include "core/check/repair_steps.h"
#include "core/format/directory.h"

namespace hwfs::check {
namespace {

using format::DirectoryRecord;
using format::kRootDirectory;
using format::kSectionBytes;
using format::Slot;
using format::SlotKind;
using Names = std::unordered_map<std::string, SlotNumber>;

constexpr uint32_t kAttributeFile = 0;
constexpr uint32_t kNoFile = 1;
// New directory entries may not use these blocks: they are for making lost+found, for the freelist's first block, and
// for removing files.
constexpr uint64_t kBlocksKeptFree = 24;
constexpr size_t kUsualFoundNameBytes = 16;

std::string numbered(const std::string& name, uint64_t attempt) {
  return attempt == 0 ? name : fmt::format("{}.{}", name, attempt);
}

class TreeRepairer {
 public:
  explicit TreeRepairer(Editor& editor) : editor_(editor), shape_(editor.shape), nodes_(editor.slot_capacity()) {}

  size_t run() {
    for_each_file([&](SlotNumber number, const Slot& slot) {
      node(number) = {.type = slot.attributes.mode & S_IFMT, .parent = slot.attributes.parent};
    });
    attach(kRootDirectory, kRootDirectory);
    walk();
    const std::vector<SlotNumber> unreachable = find_unreachable();
    settle_attribute_files();
    const size_t named = unreachable.empty() ? 0 : name_unreachable(unreachable);
    for_each_file([&](SlotNumber number, Slot slot) {
      if (node(number).type == kAttributeFile) return;
      slot.attributes.link_count = node(number).links;
      if (node(number).parent != SlotNumber::none) slot.attributes.parent = node(number).parent;
      editor_.store(number, slot);
    });
    return unreachable.size() - named;
  }

 private:
  struct Node {
    uint32_t type = kNoFile;
    SlotNumber parent = SlotNumber::none;
    uint32_t links = 0;
  };
  // An entry for a directory whose slot names another parent. The entry stays only if the directory has no better one.
  struct DisputedEntry {
    SlotNumber directory;
    SlotNumber named;
    BlockNumber block;
    size_t offset;
    size_t size_bytes;
  };

  Node& node(SlotNumber number) { return nodes_[raw(number)]; }
  uint32_t type_of(SlotNumber number) { return raw(number) < nodes_.size() ? node(number).type : kNoFile; }

  template <class Visit>
  void for_each_file(Visit visit) {
    editor_.for_each_slot([&](SlotNumber number, const Slot& slot) {
      if (slot.kind != SlotKind::free) visit(number, slot);
    });
  }

  // Counts a link to the file. The directory of an unreachable one is not known yet.
  void attach(SlotNumber number, SlotNumber directory) {
    ++node(number).links;
    if (node(number).type != S_IFDIR) return;
    ++node(number).links;
    set_parent(number, directory);
    waiting_.push_back(number);
  }

  void set_parent(SlotNumber number, SlotNumber directory) {
    node(number).parent = directory;
    if (node(number).type == S_IFDIR && directory != number && directory != SlotNumber::none) ++node(directory).links;
  }

  void walk() {
    while (!waiting_.empty() || !disputed_.empty()) {
      if (!waiting_.empty()) {
        const SlotNumber directory = waiting_.back();
        waiting_.pop_back();
        Names names = repair_directory(directory);
        if (directory == kRootDirectory) root_names_ = std::move(names);
        continue;
      }
      const DisputedEntry name = disputed_.back();
      disputed_.pop_back();
      if (node(name.named).links == 0) {
        attach(name.named, name.directory);
      } else {
        erase(name);
      }
    }
  }

  void erase(const DisputedEntry& name) {
    ByteVector bytes = editor_.volume.read_metadata(name.block)->bytes;
    zero_bytes(Bytes(bytes).subspan(name.offset, name.size_bytes));
    editor_.write(name.block, bytes);
  }

  // Passes `keep` each valid record, with its block and its place there, and erases all that it does not keep.
  template <class Keep>
  void filter_records(SlotNumber directory, Keep keep) {
    const Slot slot = editor_.load(directory);
    uint64_t rest_bytes = slot.length_bytes;
    for (const BlockNumber address : read_map(editor_, directory, slot).blocks(UINT32_MAX)) {
      const volume::BlockRef block = editor_.read(address);
      if (!block) editor_.note_loss(Fault::directory, directory, kLostNames);
      ByteVector bytes = block ? block->bytes : ByteVector(shape_.block_bytes);
      const size_t end = std::min<uint64_t>(rest_bytes, bytes.size());
      rest_bytes -= end;
      for (size_t at = 0; at < end;) {
        const Bytes rest = Bytes(bytes).subspan(at, kSectionBytes - at % kSectionBytes);
        const std::optional<DirectoryRecord> record = record_at(rest, at);
        const size_t size_bytes = format::record_bytes(record ? record->name.size() : 0);
        if (!record || !keep(*record, address)) zero_bytes(rest.first(size_bytes));
        at += size_bytes;
      }
      editor_.write(address, bytes);
    }
  }

  static std::optional<DirectoryRecord> record_at(ConstBytes rest, size_t at) {
    if (load<uint64_t>(rest) == 0) return std::nullopt;
    try {
      return format::decode_record(rest, at);
    } catch (const Error&) {
      return std::nullopt;
    }
  }

  Names repair_directory(SlotNumber directory) {
    Names names;
    filter_records(directory, [&](const DirectoryRecord& record, BlockNumber block) {
      if (type_of(record.slot) != record.type) editor_.note_loss(Fault::directory, directory, kLostFile, record.name);
      if (record.slot == kRootDirectory || type_of(record.slot) != record.type ||
          !names.emplace(record.name, record.slot).second) {
        return false;
      }
      if (record.type == S_IFDIR && (node(record.slot).parent != directory || node(record.slot).links > 0)) {
        disputed_.push_back({directory, record.slot, block, record.position, format::record_bytes(record.name.size())});
      } else {
        attach(record.slot, directory);
      }
      return true;
    });
    return names;
  }

  // The files that nothing leads to. Directories go first and from the top, so that what is below keeps its names.
  std::vector<SlotNumber> find_unreachable() {
    std::vector<SlotNumber> unreachable;
    const auto adopt = [&](SlotNumber number) {
      if (node(number).links > 0) return;
      unreachable.push_back(number);
      attach(number, SlotNumber::none);
      walk();
    };
    std::vector<bool> climbed(nodes_.size());
    for_each_file([&](SlotNumber number, const Slot& /*slot*/) {
      std::vector<SlotNumber> line;
      for (; type_of(number) == S_IFDIR && node(number).links == 0 && !climbed[raw(number)];
           number = node(number).parent) {
        climbed[raw(line.emplace_back(number))] = true;
      }
      std::for_each(line.rbegin(), line.rend(), adopt);
    });
    for_each_file([&](SlotNumber number, const Slot& /*slot*/) {
      if (node(number).type != kAttributeFile) adopt(number);
    });
    return unreachable;
  }

  // An attribute file's parent field names its owner, which decides between several claimants. One that no file claims
  // is removed.
  void settle_attribute_files() {
    for_each_file([&](SlotNumber number, Slot slot) {
      const SlotNumber target = slot.attribute_file;
      if (target == SlotNumber::none) return;
      const bool is_valid =
          node(number).type != kAttributeFile && type_of(target) == kAttributeFile && node(target).links == 0 &&
          (node(target).parent == number || editor_.load(node(target).parent).attribute_file != target);
      if (is_valid) {
        node(target).links = 1;
        return;
      }
      editor_.note_change("the file in slot {} has lost its extended attributes", number);
      editor_.note_loss(Fault::attribute_file, number, kLostAttributes);
      slot.attribute_file = SlotNumber::none;
      editor_.store(number, slot);
    });
    for_each_file([&](SlotNumber number, const Slot& slot) {
      if (node(number).links > 0) return;
      for (const Extent& extent : read_map(editor_, number, slot).used_blocks()) editor_.used.erase(extent);
      editor_.store(number, {.generation = slot.generation});
      node(number) = {};
    });
  }

  // Returns how many of the files, from the first on, there was room to name.
  size_t name_unreachable(const std::vector<SlotNumber>& unreachable) {
    if (room_bytes() < kSectionBytes + unreachable.size() * format::record_bytes(kUsualFoundNameBytes)) {
      for_each_file([&](SlotNumber number, const Slot& slot) {
        if (node(number).type == S_IFDIR) free_empty_blocks(number, slot);
      });
    }
    const uint64_t room = room_bytes();
    return room == 0 ? 0 : give_names(unreachable, lost_and_found(), room);
  }

  // The space for new directory records, after allowing for their pointer blocks and the freelist.
  uint64_t room_bytes() const {
    const uint64_t spare = editor_.spare.block_count();
    const uint64_t kept =
        kBlocksKeptFree + editor_.spare.extents().size() / shape_.freelist_extents + 2 * spare / shape_.inode_pointers;
    return spare > kept ? (spare - kept) * shape_.block_bytes : 0;
  }

  // The blocks that stay get new pointer blocks, so that the directory changes at one write, that of its slot.
  void free_empty_blocks(SlotNumber directory, Slot slot) {
    const FileMap old_map = read_map(editor_, directory, slot);
    std::vector<BlockNumber> blocks = old_map.blocks(UINT32_MAX);
    const size_t emptied =
        std::erase_if(blocks, [&](BlockNumber block) { return is_zero(editor_.volume.read_metadata(block)->bytes); });
    if (emptied == 0 || editor_.spare.block_count() < old_map.pointer_blocks().size()) return;
    // What lies past the old end was never checked, so a last block that stays keeps its length.
    const bool keeps_last = !blocks.empty() && blocks.back() == old_map.blocks(UINT32_MAX).back();
    slot.length_bytes =
        keeps_last ? slot.length_bytes - emptied * shape_.block_bytes : blocks.size() * shape_.block_bytes;
    FileMap map;
    map.set_blocks(blocks);
    for (const Extent& extent : old_map.used_blocks()) editor_.used.erase(extent);
    write_map(editor_, directory, slot, map);
    for (const Extent& extent : old_map.used_blocks()) {
      for (const Extent& part : parts_of(extent, editor_.kept, false)) editor_.spare.include(part);
    }
    for (const Extent& extent : map.used_blocks()) editor_.spare.erase(extent);
  }

  std::pair<SlotNumber, std::string> lost_and_found() {
    std::string name;
    for (uint64_t attempt = 0; root_names_.contains(name = numbered("lost+found", attempt)); ++attempt) {
      const SlotNumber existing = root_names_[name];
      if (node(existing).type == S_IFDIR && node(existing).parent == kRootDirectory) return {existing, name};
    }
    const auto free =
        std::ranges::find(nodes_.begin() + raw(shape_.first_file_slot), nodes_.end(), kNoFile, &Node::type);
    const auto number = static_cast<SlotNumber>(free - nodes_.begin());
    if (free == nodes_.end()) SlotFile(editor_).grow();
    nodes_.resize(editor_.slot_capacity());
    format::Attributes attributes = editor_.load(kRootDirectory).attributes;
    attributes.mode = S_IFDIR | 0700;  // What comes here may have lain in a private directory.
    editor_.store(
        number,
        {.kind = SlotKind::metadata, .generation = editor_.load(number).generation + 1, .attributes = attributes});
    node(number) = {.type = S_IFDIR, .links = 2};
    set_parent(number, kRootDirectory);
    append_records(kRootDirectory, format::encode_record(number, S_IFDIR, name));
    return {number, name};
  }

  size_t give_names(const std::vector<SlotNumber>& unreachable, const std::pair<SlotNumber, std::string>& home,
                    uint64_t room) {
    std::unordered_set<std::string> taken;
    filter_records(home.first, [&](const DirectoryRecord& record, BlockNumber /*block*/) {
      return taken.emplace(record.name).second;
    });
    ByteVector sections;
    std::vector<std::string> names;
    for (const SlotNumber file : unreachable) {
      std::string name;
      for (uint64_t attempt = 0; taken.contains(name = numbered(fmt::format("#{}", file), attempt));) ++attempt;
      const ByteVector record = format::encode_record(file, node(file).type, name);
      if (sections.size() % kSectionBytes + record.size() > kSectionBytes)
        sections.resize(round_up(sections.size(), kSectionBytes));
      if (sections.size() + record.size() > room) break;
      sections.insert(sections.end(), record.begin(), record.end());
      names.push_back(std::move(name));
    }
    append_records(home.first, std::move(sections));
    for (size_t i = 0; i < names.size(); ++i) {
      set_parent(unreachable[i], home.first);
      editor_.note_change("the file in slot {} is now /{}/{}", unreachable[i], home.second, names[i]);
    }
    editor_.report.moved_files += names.size();
    editor_.report.lost_and_found = "/" + home.second;
    return names.size();
  }

  // They go in new sections, which count only once the slot has its new length.
  void append_records(SlotNumber directory, ByteVector sections) {
    sections.resize(round_up(sections.size(), kSectionBytes));
    Slot slot = editor_.load(directory);
    FileMap map = read_map(editor_, directory, slot);
    std::vector<BlockNumber> blocks = map.blocks(UINT32_MAX);
    for (size_t at = 0; at < sections.size(); at += kSectionBytes, slot.length_bytes += kSectionBytes) {
      if (slot.length_bytes % shape_.block_bytes == 0) blocks.push_back(editor_.add_block());
      ByteVector bytes = editor_.volume.read_metadata(blocks.back())->bytes;
      copy_bytes(ConstBytes(sections).subspan(at, kSectionBytes),
                 Bytes(bytes).subspan(slot.length_bytes % shape_.block_bytes));
      editor_.write(blocks.back(), bytes);
    }
    map.set_blocks(blocks);
    write_map(editor_, directory, slot, map);
  }

  Editor& editor_;
  const format::Shape& shape_;
  std::vector<Node> nodes_;
  std::vector<SlotNumber> waiting_;
  std::vector<DisputedEntry> disputed_;
  Names root_names_;
};

}  // namespace

size_t repair_tree(Editor& editor) { return TreeRepairer(editor).run(); }

void repair_flat_names(Editor& editor) {
  std::set<format::ShortName> taken;
  std::vector<SlotNumber> repeated;
  editor.for_each_slot([&](SlotNumber number, const Slot& slot) {
    if (slot.kind != SlotKind::free && !taken.insert(slot.name).second) repeated.push_back(number);
  });
  uint32_t serial = 0;
  for (const SlotNumber number : repeated) {
    Slot slot = editor.load(number);
    const format::ShortName old_name = slot.name;
    while (!taken.insert(slot.name).second) slot.name = text_field<sizeof slot.name>(fmt::format("#{:x}", ++serial));
    editor.note_change("the second '{}' is now /{}", field_text(old_name), field_text(slot.name));
    editor.report.notes.push_back(editor.report.changes.back());
    editor.store(number, slot);
  }
}

}  // namespace hwfs::check
