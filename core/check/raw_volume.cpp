#include "core/check/raw_volume.h"

#include "core/check/editor.h"

namespace hwfs::check {

ByteVector RawVolume::read(DeviceBlock address) const {
  if (disk.healer.is_mirrored()) return best_copy(address);
  ByteVector bytes(label.block_bytes);
  return can_read([&] { disk.run(volume::Request::read(layout.offset_bytes(address), bytes)); }) ? bytes : ByteVector();
}

ByteVector RawVolume::read(BlockNumber block) const {
  return raw(block) < layout.block_count() ? read(layout.homes_of(block).home) : ByteVector();
}

ByteVector RawVolume::best_copy(DeviceBlock address) const {
  volume::Copies copies = disk.healer.read({layout.offset_bytes(address), label.block_bytes});
  std::erase_if(copies, [](const volume::Copy& copy) { return copy.bytes.empty(); });
  if (copies.empty()) return {};
  const auto is_like_first = [&](const volume::Copy& copy) { return copy.equals(copies[0].bytes); };
  const std::optional<BlockNumber> block =
      std::ranges::all_of(copies, is_like_first) ? std::nullopt : layout.block_at(address);
  const uint32_t checksum = block ? checksum_of(*block) : 0;
  const auto worth = [&](const volume::Copy& copy) {
    const auto header = load<format::TableHeader>(copy.bytes);
    const bool is_table = header.volume_id == header_for(0, 0).volume_id && is_sealed(copy.bytes, header.magic);
    return std::tuple(crc32c(copy.bytes) == checksum, is_table ? header.sequence + 1 : 0, !is_filled(copy.bytes));
  };
  const ConstBytes best = std::ranges::max_element(copies, {}, worth)->bytes;
  return {best.begin(), best.end()};
}

format::TableHeader RawVolume::header_for(uint32_t magic, uint32_t index) const {
  return {.magic = magic, .index = index, .volume_id = load<uint64_t>(bytes_of(label.uuid))};
}

ByteVector RawVolume::newest_copy(const format::Homes& homes, const format::TableHeader& expected) const {
  ByteVector newest;
  for (const DeviceBlock address : {homes.home, homes.backup}) {
    ByteVector bytes = read(address);
    if (bytes.empty() || !is_sealed(bytes, expected.magic)) continue;
    const auto header = load<format::TableHeader>(bytes);
    if (header.index != expected.index || header.volume_id != expected.volume_id) continue;
    if (newest.empty() || header.sequence > load<format::TableHeader>(newest).sequence) newest = std::move(bytes);
  }
  return newest;
}

uint32_t RawVolume::checksum_of(BlockNumber block) const {
  const uint32_t entries = format::checksums_per_block(label.block_bytes);
  const uint32_t index = raw(block) / entries;
  const ByteVector table = newest_copy(layout.homes_of_table_block(index), header_for(format::kTableMagic, index));
  return table.empty() ? 0 : load<uint32_t>(table, checksum_offset(raw(block) % entries));
}

std::optional<bool> RawVolume::matches_checksum(BlockNumber block) const {
  const uint32_t crc = checksum_of(block);
  return crc == 0 ? std::nullopt : std::optional(crc == crc32c(read(block)));
}

}  // namespace hwfs::check
