// Directories as files of records, each indexed in memory as far as it has been searched.
//
// Any read may throw. An index changes only once its page has been read, so the next call goes on from there.
#include "core/posix/directories.h"
#include "core/posix/index_cache.h"

namespace hwfs::posix {
namespace {

using format::DirectoryRecord;
using format::kSectionBytes;

constexpr size_t kLargestPageBytes = 4 * kKiB;

class TreeDirectories final : public Directories {
 public:
  // The other half of the cache is for changed blocks, which cannot be evicted.
  explicit TreeDirectories(Storage& storage) : storage_(storage), indexes_(storage.cache_bytes() / 2) {}

  size_t longest_name_bytes() const override { return format::kLongestNameBytes; }

  std::optional<Entry> find(SlotNumber directory, std::string_view name) override {
    indexes_.drop_if_too_coarse(directory);
    DirectoryIndex& index = index_of(directory);
    std::optional<Error> damage;
    std::optional<Entry> found;
    uint64_t wasted_reads = 0;
    for (const uint64_t page : index.candidate_pages(name)) {
      found = search(index, page, read_page(directory, index, page, damage), name);
      if (found) break;
      ++wasted_reads;
    }
    while (!found && !index.is_complete()) {
      const uint64_t page = index.next_page();
      found = search(index, page, index_next_page(directory, index), name);
    }
    // If this name is removed, `shrink_if_empty` can then tell without a read whether it was the last.
    while (index.name_count() < 2 && !index.is_complete()) index_next_page(directory, index);
    if (!found && (damage || index.damage())) throw Error(damage ? *damage : *index.damage());  // It may be there.
    indexes_.note_lookup(directory, wasted_reads);
    return found;
  }

  bool is_empty(SlotNumber directory) override {
    const DirectoryIndex& index = complete_index_of(directory);
    if (index.damage()) throw Error(*index.damage());
    return index.is_empty();
  }

  void list(SlotNumber directory, uint64_t position, const RecordVisitor& visit) override {
    for (uint64_t number = position / kSectionBytes, end = section_count(directory); number < end; ++number) {
      // A queue that is emptied from its start would otherwise read ever more before its first name.
      if (const DirectoryIndex* index = indexes_.find(directory)) {
        while (number + 1 < end && index->is_known_empty(number)) ++number;
      }
      Section section;
      for (const DirectoryRecord& record : read_section(directory, number, section)) {
        if (record.position >= position && !visit(record)) return;
      }
    }
  }

  Reservation prepare_to_insert(SlotNumber directory, std::string_view name) override {
    DirectoryIndex& index = complete_index_of(directory);
    const std::optional<uint64_t> with_room = index.section_with_room(format::record_bytes(name.size()));
    if (!with_room && index.section_count() * kSectionBytes % storage_.shape().block_bytes == 0)
      return {.added_blocks = 1, .extended_file = directory};
    std::array<std::byte, 1> in_same_block{};
    storage_.read_exactly(directory, with_room.value_or(index.section_count() - 1) * kSectionBytes, in_same_block);
    return {};
  }

  void insert(SlotNumber directory, std::string_view name, SlotNumber slot, uint32_t type) override {
    DirectoryIndex& index = complete_index_of(directory);
    const ByteVector record = format::encode_record(slot, type, name);
    const uint64_t number = index.section_with_room(record.size()).value_or(index.section_count());
    if (const uint64_t page = index.page_of(number); index.is_stale(page))
      index.refresh(page, read_page(directory, index, page));
    Section section{};
    uint64_t position = number * kSectionBytes;
    if (number < index.section_count())
      position = longest_gap(number, read_section(directory, number, section)).position;
    copy_bytes(record, Bytes(section).subspan(position % kSectionBytes));
    storage_.write_exactly(directory, number * kSectionBytes, section);
    index.note_added(name, number, section);
    index.is_outgrown() ? forget(directory) : note_changed(directory);
  }

  void erase(SlotNumber directory, std::string_view name, const Entry& entry) override {
    const uint64_t number = entry.position / kSectionBytes;
    Section section;
    storage_.read_exactly(directory, number * kSectionBytes, section);
    zero_bytes(Bytes(section).subspan(entry.position % kSectionBytes, format::record_bytes(name.size())));
    storage_.write_exactly(directory, number * kSectionBytes, section);
    if (DirectoryIndex* index = indexes_.find(directory)) {
      index->note_removed(name, number, section);
      note_changed(directory);
    }
  }

  void retarget(SlotNumber directory, std::string_view name, const Entry& entry, SlotNumber slot,
                uint32_t type) override {
    storage_.write_exactly(directory, entry.position, format::encode_record(slot, type, name));
  }

  void shrink_if_empty(SlotNumber directory) override {
    const DirectoryIndex* index = indexes_.find(directory);
    if (index == nullptr || !index->is_empty()) return;
    if (index->section_count() * kSectionBytes <= storage_.shape().block_bytes) return;
    forget(directory);
    try {
      storage_.run({.operation = Operation::truncate, .slot = directory});
    } catch (const Error& error) {
      if (error.code() != ENOSPC) throw;  // A snapshot has filled the volume, and the directory can stay as it is.
    }
  }

  void forget(SlotNumber directory) override {
    indexes_.erase(directory);
    storage_.borrow_cache(indexes_.size_bytes());
  }

 private:
  using Section = std::array<std::byte, kSectionBytes>;

  static std::optional<Entry> search(const DirectoryIndex& index, uint64_t page, ConstBytes bytes,
                                     std::string_view name) {
    const std::optional<DirectoryRecord> record = index.find_in(page, bytes, name);
    return record ? std::optional(Entry{record->slot, record->type, record->position}) : std::nullopt;
  }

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

  // The bytes last until the next page is read.
  ConstBytes read_page(SlotNumber directory, const DirectoryIndex& index, uint64_t page) {
    const Bytes bytes = Bytes(page_).first(index.bytes_in(page));
    storage_.read_exactly(directory, index.position_of(page), bytes);
    return bytes;
  }

  // The same, but a damaged page sets `damage`, and gives no bytes.
  ConstBytes read_page(SlotNumber directory, const DirectoryIndex& index, uint64_t page, std::optional<Error>& damage) {
    try {
      return read_page(directory, index, page);
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::damage) throw;
      damage = error;
      return {};
    }
  }

  ConstBytes index_next_page(SlotNumber directory, DirectoryIndex& index) {
    std::optional<Error> damage;
    const ConstBytes bytes = read_page(directory, index, index.next_page(), damage);
    damage ? index.skip_damaged_page(*damage) : index.add_next_page(bytes);
    note_changed(directory);
    return bytes;
  }

  DirectoryIndex& index_of(SlotNumber directory) {
    if (DirectoryIndex* index = indexes_.find(directory)) return *index;
    const size_t page_bytes = std::clamp<size_t>(storage_.shape().block_bytes, kSectionBytes, kLargestPageBytes);
    return indexes_.insert(directory, {section_count(directory), page_bytes});
  }

  DirectoryIndex& complete_index_of(SlotNumber directory) {
    DirectoryIndex& index = index_of(directory);
    while (!index.is_complete()) index_next_page(directory, index);
    return index;
  }

  void note_changed(SlotNumber directory) {
    indexes_.note_changed(directory);
    storage_.borrow_cache(indexes_.size_bytes());
  }

  Storage& storage_;
  IndexCache indexes_;
  std::array<std::byte, kLargestPageBytes> page_{};
};

}  // namespace

std::unique_ptr<Directories> make_tree_directories(Storage& storage) {
  return std::make_unique<TreeDirectories>(storage);
}

}  // namespace hwfs::posix
