#include "core/posix/storage.h"

#include "core/snapshot/catalog.h"

namespace hwfs::posix {

bool Storage::has_had_snapshots() const { return engine_.snapshots().anchor().last_id != SnapshotId::none; }

engine::Reply Storage::run(const Command& command) {
  engine::Reply reply = engine_.execute(command);
  if (reply.status == engine::Status::file_not_found) fail_damaged("slot {} is named, and holds no file", command.slot);
  return reply;
}

std::optional<File> Storage::inspect_if_used(SlotNumber slot) {
  const engine::Reply reply = engine_.execute({.operation = Operation::inspect, .slot = slot});
  return reply.status == engine::Status::done ? std::optional(reply.file) : std::nullopt;
}

File Storage::set_attributes(SlotNumber slot, const Attributes& attributes) {
  return run({.operation = Operation::set_attributes, .slot = slot, .attributes = &attributes}).file;
}

void Storage::read_exactly(SlotNumber slot, uint64_t offset_bytes, Bytes into) {
  if (run({.operation = Operation::read, .slot = slot, .offset_bytes = offset_bytes, .into = into}).value !=
      into.size()) {
    fail_damaged("slot {} is shorter than its contents", slot);
  }
}

void Storage::write_exactly(SlotNumber slot, uint64_t offset_bytes, ConstBytes from) {
  const Command command{.operation = Operation::write, .slot = slot, .offset_bytes = offset_bytes, .from = from};
  if (run(command).value != from.size()) refuse(EFBIG);
}

ByteVector Storage::read_whole(const File& file, size_t largest_bytes) {
  if (file.slot.length_bytes > largest_bytes) fail_damaged("slot {} is too long for what it holds", file.number);
  ByteVector bytes(file.slot.length_bytes);
  read_exactly(file.number, 0, bytes);
  return bytes;
}

format::ExtendedAttributes Storage::read_extended_attributes(const File& file) {
  if (file.slot.attribute_file == SlotNumber::none) return {};
  return format::decode_extended_attributes(
      read_whole(inspect(file.slot.attribute_file), format::kLargestAttributeFileBytes));
}

// A new attribute file replaces the old one, so that the attributes need no room in the journal, however long they are.
void Storage::replace_extended_attributes(SlotNumber slot, ConstBytes encoded) {
  SlotNumber replacement = SlotNumber::none;
  if (!encoded.empty()) {
    const Attributes attributes{.parent = slot};
    replacement = run({.operation = Operation::create, .attributes = &attributes, .kind = format::SlotKind::metadata})
                      .file.number;
    write_exactly(replacement, 0, encoded);
  }
  run({.operation = Operation::attach, .slot = slot, .attribute_file = replacement});
}

}  // namespace hwfs::posix
