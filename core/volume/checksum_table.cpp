#include "core/volume/checksum_table.h"

namespace hwfs::volume {
namespace {

using format::TableHeader;

uint64_t volume_id_of(const Uuid& uuid) { return load<uint64_t>(bytes_of(uuid)); }

ByteVector empty_block(uint32_t block_bytes, const TableHeader& header) {
  ByteVector bytes(block_bytes);
  store(bytes, 0, header);
  return bytes;
}

size_t entry_offset(uint32_t entry) { return sizeof(TableHeader) + size_t{4} * entry; }
std::byte& byte_with_bit(Block& map, uint32_t bit) { return map.bytes[sizeof(TableHeader) + bit / 8]; }
std::byte mask_of(uint32_t bit) { return std::byte{1} << bit % 8; }

}  // namespace

ChecksumTable::ChecksumTable(Disk& disk, BlockCache& cache, const format::Layout& layout, const Uuid& uuid,
                             BadCopyHandler on_bad_copy)
    : disk_(disk),
      cache_(cache),
      layout_(layout),
      volume_id_(volume_id_of(uuid)),
      on_bad_copy_(std::move(on_bad_copy)),
      entries_per_block_(format::checksums_per_block(layout.block_bytes())),
      bits_per_block_(format::map_bits_per_block(layout.block_bytes())) {}

void ChecksumTable::write_empty_map(Disk& disk, const format::Label& label) {
  const format::Layout layout(label, label.size_bytes);
  std::vector<ByteVector> blocks(label.map_blocks);
  std::vector<BlockImage> images;
  for (uint32_t index = 0; index < label.map_blocks; ++index) {
    blocks[index] = empty_block(label.block_bytes, {.index = index, .volume_id = volume_id_of(label.uuid)});
    seal(blocks[index], format::kMapMagic);
    images.push_back({layout.homes_of_map_block(index).home, blocks[index]});
    images.push_back({layout.homes_of_map_block(index).mirror, blocks[index]});
  }
  disk.write_blocks(std::move(images), BlockClass::metadata);
}

void ChecksumTable::verify(Run run, ConstBytes bytes) {
  const size_t block_bytes = layout_.block_bytes();
  BlockRef table;
  for (uint32_t i = 0; i < run.count; ++i) {
    const uint32_t index = raw(run.start + i) / entries_per_block_;
    const uint32_t entry = raw(run.start + i) % entries_per_block_;
    if (!table || entry == 0) table = table_block(index);
    const uint32_t crc = crc32c(bytes.subspan(i * block_bytes, block_bytes));
    if (crc == load<uint32_t>(table->bytes, entry_offset(entry))) continue;
    compare_copies(*table, index);
    if (crc == load<uint32_t>(table->bytes, entry_offset(entry))) continue;
    fail_damaged("block {} (at byte {} of the device) fails its checksum", run.start + i,
                 layout_.offset_bytes(layout_.homes_of(run.start + i).home));
  }
}

void ChecksumTable::record(Run run, ConstBytes bytes) {
  const size_t block_bytes = layout_.block_bytes();
  BlockRef table;
  for (uint32_t i = 0; i < run.count; ++i) {
    const uint32_t entry = raw(run.start + i) % entries_per_block_;
    if (!table || entry == 0) table = edit_table_block(raw(run.start + i) / entries_per_block_);
    store(table->bytes, entry_offset(entry), crc32c(bytes.subspan(i * block_bytes, block_bytes)));
  }
}

void ChecksumTable::seal_dirty_blocks(uint64_t sequence) {
  for (const BlockRef& block : cache_.blocks(BlockCache::Status::journalled)) {
    if (block->number != BlockNumber::none) continue;
    store(block->bytes, offsetof(TableHeader, sequence), sequence);
    seal(block->bytes, load<TableHeader>(block->bytes).magic);
  }
}

void ChecksumTable::audit(uint32_t map_blocks, const BadCopyHandler& report) {
  const auto is_readable = [&](const Identity& identity) {
    try {
      read_newest(identity, report);
      return true;
    } catch (const Error& error) {
      report(Error(error.kind(), ENODATA, error.what()));
      return false;
    }
  };
  for (uint32_t first = 0; first < map_blocks * bits_per_block_; first += bits_per_block_) {
    if (!is_readable(map_identity(first / bits_per_block_))) continue;
    for (uint32_t index = first; index < std::min(first + bits_per_block_, layout_.table_block_count()); ++index) {
      if (is_in_use(index)) is_readable(table_identity(index));
    }
  }
}

ChecksumTable::Identity ChecksumTable::table_identity(uint32_t index) const {
  return {format::kTableMagic, index, layout_.homes_of_table_block(index)};
}

ChecksumTable::Identity ChecksumTable::map_identity(uint32_t index) const {
  return {format::kMapMagic, index, layout_.homes_of_map_block(index)};
}

std::string ChecksumTable::name_of(const Identity& identity) {
  return fmt::format("checksum {} block {}", identity.magic == format::kMapMagic ? "map" : "table", identity.index);
}

// One copy is enough to verify with: a stale one can only make a good block look bad, and then the other is read.
BlockRef ChecksumTable::table_block(uint32_t index) {
  const Identity identity = table_identity(index);
  if (BlockRef cached = cache_.find(identity.homes.home)) return cached;
  if (!is_in_use(index)) {
    const TableHeader header{.magic = identity.magic, .index = index, .volume_id = volume_id_};
    return keep(identity, empty_block(layout_.block_bytes(), header), true);
  }
  try {
    return keep(identity, read_copy(identity, identity.homes.home), false);
  } catch (const Error& error) {
    on_bad_copy_(error);
    return keep(identity, read_copy(identity, identity.homes.mirror), true);
  }
}

BlockRef ChecksumTable::map_block(uint32_t index) {
  const Identity identity = map_identity(index);
  if (BlockRef cached = cache_.find(identity.homes.home)) return cached;
  return keep(identity, read_newest(identity, on_bad_copy_), true);
}

BlockRef ChecksumTable::edit_table_block(uint32_t index) {
  BlockRef table = table_block(index);
  if (cache_.is_dirty(*table)) return table;
  compare_copies(*table, index);
  if (!is_in_use(index)) {
    const BlockRef map = map_block(index / bits_per_block_);
    byte_with_bit(*map, index % bits_per_block_) |= mask_of(index);
    cache_.mark_dirty(*map, BlockCache::Status::journalled);
  }
  cache_.mark_dirty(*table, BlockCache::Status::journalled);
  return table;
}

bool ChecksumTable::is_in_use(uint32_t table_index) {
  const BlockRef map = map_block(table_index / bits_per_block_);
  return (byte_with_bit(*map, table_index % bits_per_block_) & mask_of(table_index)) != std::byte{0};
}

ByteVector ChecksumTable::read_copy(const Identity& identity, DeviceBlock address) {
  ByteVector bytes(layout_.block_bytes());
  disk_.read_block(address, bytes);
  const auto header = load<TableHeader>(bytes);
  if (!is_sealed(bytes, identity.magic) || header.index != identity.index || header.volume_id != volume_id_) {
    fail_damaged("the {} copy of {} is damaged", address == identity.homes.home ? "first" : "second",
                 name_of(identity));
  }
  return bytes;
}

ByteVector ChecksumTable::read_newest(const Identity& identity, const BadCopyHandler& on_bad_copy) {
  std::vector<ByteVector> copies;
  for (const DeviceBlock address : {identity.homes.home, identity.homes.mirror}) {
    try {
      copies.push_back(read_copy(identity, address));
    } catch (const Error& error) {
      on_bad_copy(error);
    }
  }
  if (copies.empty()) fail_damaged("neither copy of {} can be used", name_of(identity));
  if (copies.front() != copies.back()) {
    on_bad_copy(Error(ErrorKind::damage, EIO, fmt::format("one copy of {} is out of date", name_of(identity))));
  }
  return std::move(
      *std::ranges::max_element(copies, {}, [](ConstBytes copy) { return load<TableHeader>(copy).sequence; }));
}

void ChecksumTable::compare_copies(Block& block, uint32_t table_index) {
  if (block.copies_compared) return;
  block.bytes = read_newest(table_identity(table_index), on_bad_copy_);
  block.copies_compared = true;
}

BlockRef ChecksumTable::keep(const Identity& identity, ByteVector bytes, bool copies_compared) {
  auto block = std::make_shared<Block>(Block{identity.homes, BlockNumber::none, std::move(bytes), copies_compared});
  cache_.insert(block);
  return block;
}

}  // namespace hwfs::volume
