#include "core/format/snapshots.h"

namespace hwfs::format {

bool is_valid(const Twins& twins, const Shape& shape, uint32_t block_count) {
  return twins == Twins{} || (twins[0] != twins[1] && is_allocatable({twins[0], 1}, shape, block_count) &&
                              is_allocatable({twins[1], 1}, shape, block_count));
}

bool is_valid(const SnapshotEntry& entry, const Shape& shape, uint32_t block_count) {
  return entry.id != SnapshotId::none && entry.id <= kLastSnapshotId && entry.is_deleted <= 1 &&
         is_valid(entry.log, shape, block_count) && entry.created.get().nanoseconds < 1'000'000'000 &&
         is_valid_name(field_text(entry.name));
}

bool is_valid(const LogRecord& record, const Shape& shape, uint32_t block_count) {
  if (record.kind < LogKind::allocated || record.kind > LogKind::second_copy) return false;
  if (!record.is_copy()) return record.value > 0 && is_allocatable(record.extent(), shape, block_count);
  const uint32_t end = record.kind == LogKind::second_copy ? raw(shape.first_free_block()) : block_count;
  return record.block >= kSuperblockStart && raw(record.block) < end &&
         is_allocatable({record.copy(), 1}, shape, block_count);
}

}  // namespace hwfs::format
