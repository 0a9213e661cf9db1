// Directories as files of records, each indexed in memory on first use.
#include <list>

#include "core/posix/directories.h"
#include "core/posix/directory_index.h"

namespace hwfs::posix {
namespace {

using format::DirectoryRecord;
using format::kSectionBytes;

// Each index counts as its names and a few more. This many take about 16 MiB.
constexpr size_t kMostIndexedNames = 400'000;
constexpr size_t kNamesPerIndex = 10;
// One operation works in three directories at most, and they must not push each other out.
constexpr size_t kFewestIndexes = 4;

class TreeDirectories final : public Directories {
 public:
  explicit TreeDirectories(Storage& storage) : storage_(storage) {}

  size_t longest_name_bytes() const override { return format::kLongestNameBytes; }

  std::optional<Entry> find(SlotNumber directory, std::string_view name) override {
    const DirectoryIndex& index = index_of(directory);
    for (const uint64_t position : index.candidates(name)) {
      Section section;
      const Bytes rest = Bytes(section).subspan(position % kSectionBytes);
      storage_.read_exactly(directory, position, rest);
      const DirectoryRecord record = format::decode_record(rest, position);
      if (record.name == name) return Entry{record.slot, record.type, position};
    }
    if (index.damage()) throw Error(*index.damage());  // The name may be in the part that cannot be read.
    return std::nullopt;
  }

  bool is_empty(SlotNumber directory) override { return index_of(directory).is_empty(); }

  void list(SlotNumber directory, uint64_t position, const RecordVisitor& visit) override {
    for (uint64_t number = position / kSectionBytes, end = section_count(directory); number < end; ++number) {
      Section section;
      for (const DirectoryRecord& record : read_section(directory, number, section)) {
        if (record.position >= position && !visit(record)) return;
      }
    }
  }

  uint64_t blocks_to_insert(SlotNumber directory, std::string_view name) override {
    const DirectoryIndex& index = index_of(directory);
    if (index.section_with_room(format::record_bytes(name.size()))) return 0;
    return index.section_count() * kSectionBytes % storage_.shape().block_bytes == 0 ? 1 : 0;
  }

  void insert(SlotNumber directory, std::string_view name, SlotNumber slot, uint32_t type) override {
    DirectoryIndex& index = index_of(directory);
    const ByteVector record = format::encode_record(slot, type, name);
    const uint64_t number = index.section_with_room(record.size()).value_or(index.section_count());
    Section section{};
    uint64_t position = number * kSectionBytes;
    if (number < index.section_count())
      position = longest_gap(number, read_section(directory, number, section)).position;
    copy_bytes(record, Bytes(section).subspan(position % kSectionBytes));
    write_section(directory, index, number, section);
    index.add(name, position);
    ++indexed_names_;
  }

  void erase(SlotNumber directory, std::string_view name, const Entry& entry) override {
    DirectoryIndex& index = index_of(directory);
    const uint64_t number = entry.position / kSectionBytes;
    Section section;
    storage_.read_exactly(directory, number * kSectionBytes, section);
    zero_bytes(Bytes(section).subspan(entry.position % kSectionBytes, format::record_bytes(name.size())));
    write_section(directory, index, number, section);
    index.remove(name, entry.position);
    --indexed_names_;
  }

  void retarget(SlotNumber directory, std::string_view name, const Entry& entry, SlotNumber slot,
                uint32_t type) override {
    storage_.write_exactly(directory, entry.position, format::encode_record(slot, type, name));
  }

  void shrink_if_empty(SlotNumber directory) override {
    const DirectoryIndex& index = index_of(directory);
    if (!index.is_empty() || index.section_count() * kSectionBytes <= storage_.shape().block_bytes) return;
    forget(directory);
    storage_.run({.operation = Operation::truncate, .slot = directory});
  }

  void forget(SlotNumber directory) override {
    const auto place = places_.extract(directory);
    if (!place) return;
    indexed_names_ -= place.mapped()->index.name_count();
    indexes_.erase(place.mapped());
  }

 private:
  using Section = std::array<std::byte, kSectionBytes>;

  struct Indexed {
    SlotNumber directory;
    DirectoryIndex index;
  };

  uint64_t section_count(SlotNumber directory) {
    const format::Slot slot = storage_.inspect(directory).slot;
    if (slot.length_bytes % kSectionBytes != 0 || slot.kind != format::SlotKind::metadata) {
      fail_damaged("slot {} is not a valid directory", directory);
    }
    return slot.length_bytes / kSectionBytes;
  }

  std::vector<DirectoryRecord> read_section(SlotNumber directory, uint64_t number, Section& section) {
    storage_.read_exactly(directory, number * kSectionBytes, section);
    return format::decode_section(section, number * kSectionBytes);
  }

  void write_section(SlotNumber directory, DirectoryIndex& index, uint64_t number, const Section& section) {
    storage_.write_exactly(directory, number * kSectionBytes, section);
    index.set_records(number, format::decode_section(section, number * kSectionBytes));
  }

  DirectoryIndex& index_of(SlotNumber directory) {
    if (const auto place = places_.find(directory); place != places_.end()) {
      indexes_.splice(indexes_.end(), indexes_, place->second);
      return place->second->index;
    }
    while (indexes_.size() > kFewestIndexes && indexed_names_ + kNamesPerIndex * indexes_.size() > kMostIndexedNames) {
      forget(indexes_.front().directory);
    }
    DirectoryIndex index;
    for (uint64_t number = 0, end = section_count(directory); number < end; ++number) {
      Section section;
      try {
        const std::vector<DirectoryRecord> records = read_section(directory, number, section);
        for (const DirectoryRecord& record : records) index.add(record.name, record.position);
        index.set_records(number, records);
      } catch (const Error& error) {
        if (error.kind() != ErrorKind::damage) throw;
        index.add_damaged_section(error);
      }
    }
    indexed_names_ += index.name_count();
    places_[directory] = indexes_.insert(indexes_.end(), {directory, std::move(index)});
    return indexes_.back().index;
  }

  Storage& storage_;
  std::list<Indexed> indexes_;  // Least recently used first.
  std::unordered_map<SlotNumber, std::list<Indexed>::iterator> places_;
  size_t indexed_names_ = 0;
};

}  // namespace

std::unique_ptr<Directories> make_tree_directories(Storage& storage) {
  return std::make_unique<TreeDirectories>(storage);
}

}  // namespace hwfs::posix
