#include "core/engine/operations.h"

namespace hwfs::engine {

Reply map(Machine& machine, const File& file, uint64_t offset_bytes, uint64_t length_bytes) {
  volume::Volume& volume = machine.context.volume;
  if (volume.device().mapping().empty()) {
    refuse(ENODEV, "the device cannot be mapped; read the file instead, or use a pcm: or ram: device");
  }
  // The newest bytes of metadata are in the cache.
  if (class_of(file) != device::BlockClass::data) refuse(EINVAL, "only a regular file can be mapped");
  if (offset_bytes >= file.slot.length_bytes || length_bytes == 0) return {.file = file};

  const uint64_t block_bytes = machine.shape.block_bytes;
  const uint64_t end_bytes = offset_bytes + std::min(length_bytes, file.slot.length_bytes - offset_bytes);
  const uint64_t index = offset_bytes / block_bytes;
  FileExtent extent = machine.map.find(file, index, divide_up(end_bytes, block_bytes));
  if (extent.first.is_lost()) refuse_lost(machine, extent);
  if (extent.first.is_written()) extent.count = volume.layout().adjacent_part(extent.blocks()).count;
  Reply reply{.file = file, .value = std::min(end_bytes, (index + extent.count) * block_bytes) - offset_bytes};
  if (extent.first.is_written()) {
    reply.in_place = machine.data.read_in_place(extent.blocks()).subspan(offset_bytes % block_bytes, reply.value);
  }
  return reply;
}

}  // namespace hwfs::engine
