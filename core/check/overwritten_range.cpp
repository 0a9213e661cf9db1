#include "core/check/overwritten_range.h"

#include "core/format/list_blocks.h"

namespace hwfs::check {

void OverwrittenRange::trace(DeviceBlock first, DeviceBlock last) {
  if (contains(last)) return;
  std::optional<std::byte> fill;
  bool is_noise = false;
  for (DeviceBlock address = first; address <= last; address = address + 1) {
    const ByteVector bytes = volume_.read(address);
    if (bytes.empty()) return;
    if (is_rebuilt(bytes)) continue;
    if (is_structure(bytes)) return;
    // The overwrite may have begun within the first block.
    if (address == first) continue;
    is_noise |= !is_filled(bytes) || bytes[0] != fill.value_or(bytes[0]);
    fill = bytes[0];
  }
  first_ = first;
  end_ = is_noise || !fill ? end_of_noise(last) : end_of_fill(last, *fill);
}

// By a repair that was cut short. No commit has the sequence 0.
bool OverwrittenRange::is_rebuilt(ConstBytes bytes) const {
  const auto header = load<format::TableHeader>(bytes);
  return header.sequence == 0 && header.volume_id == volume_.header_for(0, 0).volume_id &&
         is_sealed(bytes, format::kTableMagic);
}

bool OverwrittenRange::is_structure(ConstBytes bytes) const {
  const auto header = load<format::TableHeader>(bytes);
  if (header.magic == format::kTableMagic || header.magic == format::kMapMagic)
    return header.volume_id == volume_.header_for(0, 0).volume_id;
  return header.magic == format::kInodeMagic || header.magic == format::kDoubleIndirectMagic ||
         header.magic == format::SuperblockHeader{}.magic || holds_files(bytes);
}

// The first block that differs may have had only its start overwritten.
DeviceBlock OverwrittenRange::end_of_fill(DeviceBlock address, std::byte fill) const {
  for (; address < volume_end(); address = address + 1) {
    const ByteVector bytes = volume_.read(address);
    if (bytes.empty() || is_rebuilt(bytes) || (is_filled(bytes) && bytes[0] == fill)) continue;
    return bytes[0] == fill && !is_structure(bytes) ? address + 1 : address;
  }
  return address;
}

// Noise looks like data, so it counts as reaching the first structure, or the first end of a file.
DeviceBlock OverwrittenRange::end_of_noise(DeviceBlock address) const {
  DeviceBlock end = address;
  for (; end < volume_end(); end = end + 1) {
    if (const ByteVector bytes = volume_.read(end); !bytes.empty() && !is_rebuilt(bytes) && is_structure(bytes)) break;
  }
  // Slots are allocated at the volume's start, or near their files.
  const uint64_t reach = 64 * kMiB / shape_.block_bytes;
  const auto look_for_files = [&](DeviceBlock from) {
    for (DeviceBlock at = from; at < std::min(from + reach, volume_end()); at = at + 1) {
      const ByteVector bytes = volume_.read(at);
      if (!holds_files(bytes) || !volume_.layout.block_at(at)) continue;
      for (size_t place = 0; place < shape_.slots_per_block; ++place) {
        const auto slot = load<format::Slot>(bytes, place * sizeof(format::Slot));
        for (const BlockNumber block : gather_evidence(slot, place, shape_, volume_.source()).confirmed) {
          if (const DeviceBlock home = volume_.layout.homes_of(block).home; home > address)
            end = std::min(end, home + 1);
        }
      }
    }
  };
  const DeviceBlock start = volume_.layout.homes_of(BlockNumber::none).home;
  look_for_files(start);
  look_for_files(std::max(address, start + reach));
  return end;
}

}  // namespace hwfs::check
