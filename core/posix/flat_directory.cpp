// A classic volume's one directory: each file's name is in its slot, and its slot number is its position.
#include <sys/stat.h>

#include <map>

#include "core/posix/directories.h"

namespace hwfs::posix {
namespace {

using format::ShortName;

ShortName short_name(std::string_view name) { return text_field<sizeof(ShortName)>(name); }

class FlatDirectory final : public Directories {
 public:
  explicit FlatDirectory(Storage& storage) : storage_(storage) {}

  size_t longest_name_bytes() const override { return sizeof(ShortName); }

  std::optional<Entry> find(SlotNumber directory, std::string_view name) override {
    const auto found = slots(directory).find(short_name(name));
    if (found == slots_->end()) return std::nullopt;
    return Entry{found->second, S_IFREG, raw(found->second)};
  }

  bool is_empty(SlotNumber directory) override { return slots(directory).empty(); }

  void list(SlotNumber /*directory*/, uint64_t position, const RecordVisitor& visit) override {
    for (; position < storage_.usage().slot_count; ++position) {
      const std::optional<File> file = storage_.inspect_if_used(static_cast<SlotNumber>(position));
      if (!file || file->slot.orphan == format::Orphan::unlinked) continue;
      // A program that uses the engine alone may have given a file a name that no path can spell.
      const std::string_view name = field_text(file->slot.name);
      if (format::is_valid_name(name) && !visit({position, file->number, S_IFREG, name})) return;
    }
  }

  Reservation prepare_to_insert(SlotNumber /*directory*/, std::string_view /*name*/) override { return {}; }

  void insert(SlotNumber directory, std::string_view name, SlotNumber slot, uint32_t /*type*/) override {
    slots(directory)[short_name(name)] = slot;
    storage_.run({.operation = Operation::rename, .slot = slot, .name = short_name(name)});
  }

  // The slot keeps the name, until it is renamed or marked as unlinked in the same operation.
  void erase(SlotNumber directory, std::string_view name, const Entry& /*entry*/) override {
    slots(directory).erase(short_name(name));
  }

  void retarget(SlotNumber directory, std::string_view name, const Entry& /*entry*/, SlotNumber slot,
                uint32_t type) override {
    insert(directory, name, slot, type);
  }

  void shrink_if_empty(SlotNumber /*directory*/) override {}
  void forget(SlotNumber /*directory*/) override {}

 private:
  // The engine's own open command compares every slot in turn, which is too slow for each lookup of a mount.
  std::map<ShortName, SlotNumber>& slots(SlotNumber directory) {
    if (slots_) return *slots_;
    std::map<ShortName, SlotNumber> found;
    list(directory, 0, [&](const format::DirectoryRecord& record) {
      found.emplace(short_name(record.name), record.slot);
      return true;
    });
    return slots_.emplace(std::move(found));
  }

  Storage& storage_;
  std::optional<std::map<ShortName, SlotNumber>> slots_;
};

}  // namespace

std::unique_ptr<Directories> make_flat_directory(Storage& storage) { return std::make_unique<FlatDirectory>(storage); }

}  // namespace hwfs::posix
