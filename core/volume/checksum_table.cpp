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
    images.push_back({layout.homes_of_map_block(index).backup, blocks[index]});
  }
  disk.write_blocks(std::move(images), BlockClass::metadata);
}

void ChecksumTable::verify(Extent extent, ConstBytes bytes) {
  const size_t block_bytes = layout_.block_bytes();
  BlockRef table;
  for (uint32_t i = 0; i < extent.count; ++i) {
    const uint32_t index = raw(extent.start + i) / entries_per_block_;
    const uint32_t entry = raw(extent.start + i) % entries_per_block_;
    if (!table || entry == 0) table = table_block(index);
    const uint32_t crc = crc32c(bytes.subspan(i * block_bytes, block_bytes));
    if (crc == load<uint32_t>(table->bytes, entry_offset(entry))) continue;
    compare_copies(*table, index);
    if (crc == load<uint32_t>(table->bytes, entry_offset(entry))) continue;
    fail_damaged("block {} (at byte {} of the device) fails its checksum", extent.start + i,
                 layout_.offset_bytes(layout_.homes_of(extent.start + i).home));
  }
}

std::vector<std::optional<uint32_t>> ChecksumTable::newest(Extent extent) {
  std::vector<std::optional<uint32_t>> checksums(extent.count);
  BlockRef table;
  for (uint32_t i = 0; i < extent.count; ++i) {
    const uint32_t index = raw(extent.start + i) / entries_per_block_;
    const uint32_t entry = raw(extent.start + i) % entries_per_block_;
    if ((i == 0 || entry == 0) && code_of([&] { compare_copies(*(table = table_block(index)), index); }) != 0)
      table = nullptr;
    if (table) checksums[i] = load<uint32_t>(table->bytes, entry_offset(entry));
  }
  return checksums;
}

void ChecksumTable::prepare_to_verify(Extent extent) {
  for (uint32_t index = raw(extent.start) / entries_per_block_; index <= (raw(extent.end()) - 1) / entries_per_block_;)
    table_block(index++);
}

void ChecksumTable::record(Extent extent, ConstBytes bytes) {
  const size_t block_bytes = layout_.block_bytes();
  BlockRef table;
  for (uint32_t i = 0; i < extent.count; ++i) {
    const uint32_t entry = raw(extent.start + i) % entries_per_block_;
    if (!table || entry == 0) table = edit_table_block(raw(extent.start + i) / entries_per_block_);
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

bool ChecksumTable::inspect(uint64_t step, const format::Label& label, const Inspector& inspector) {
  if (step == 0) {
    inspect_extent(map_identity(0), label.map_blocks, true, inspector);
    return true;
  }
  const uint64_t end = std::min<uint64_t>(step * label.table_piece_blocks, layout_.table_block_count());
  const uint64_t begin = std::min((step - 1) * label.table_piece_blocks, end);
  std::vector<bool> are_in_use;
  const auto read_map = [&] {
    for (uint64_t index = begin; index < end; ++index) are_in_use.push_back(is_in_use(index));
  };
  const bool has_map = code_of(read_map) == 0;
  if (!has_map) are_in_use.assign(end - begin, true);
  for (auto run = are_in_use.begin(); (run = std::find(run, are_in_use.end(), true)) != are_in_use.end();) {
    const auto run_end = std::find(run, are_in_use.end(), false);
    inspect_extent(table_identity(begin + (run - are_in_use.begin())), run_end - run, has_map, inspector);
    run = run_end;
  }
  return end < layout_.table_block_count();
}

void ChecksumTable::inspect_extent(const Identity& first, uint32_t count, bool is_expected,
                                   const Inspector& inspector) {
  std::vector<Copies> blocks = disk_.healer.read_blocks({first.homes.home, count});
  const std::vector<Copies> seconds = disk_.healer.read_blocks({first.homes.backup, count});
  std::vector<BlockImage> to_pass_on;
  std::vector<BlockRef> cached_blocks;
  for (uint32_t i = 0; i < count; ++i) {
    const Identity identity{first.magic, first.index + i, {first.homes.home + i, first.homes.backup + i}};
    if (disk_.is_overlaid(identity.homes.home)) continue;
    std::ranges::copy(seconds[i], std::back_inserter(blocks[i]));
    const bool is_changing = inspector.awaits_checkpoint(identity.homes.home);
    Copies sources = blocks[i];
    if (const BlockRef cached = is_changing ? nullptr : cache_.find(identity.homes.home))
      sources.push_back({.bytes = cached_blocks.emplace_back(cached)->bytes});
    const ConstBytes good = newest_among(identity, sources);
    if (good.empty()) {
      if (is_expected && !is_changing) inspector.findings.lost.push_back(name_of(identity));
      continue;
    }
    disk_.healer.repair(blocks[i], good, name_of(identity));
    // The blocks that it covers come next, and fetching it again among them would cost a seek.
    if (!is_changing && !cache_.find(identity.homes.home)) keep(identity, {good.begin(), good.end()}, true);
    if (inspector.aim == Aim::rebuild)
      to_pass_on.insert(to_pass_on.end(), {{identity.homes.home, good}, {identity.homes.backup, good}});
  }
  disk_.start_blocks(std::move(to_pass_on), BlockClass::metadata, device::kRebuildingCopies);
  disk_.healer.finish_repairs();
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
// But every member of a mirror is asked, since one that lost writes has old blocks to match its old checksums.
BlockRef ChecksumTable::table_block(uint32_t index) {
  const Identity identity = table_identity(index);
  if (BlockRef cached = cache_.find(identity.homes.home)) return cached;
  if (!is_in_use(index)) return empty_table_block(index);
  Copies seen;
  try {
    ByteVector first = read_copy(identity, identity.homes.home, seen);
    if (std::ranges::all_of(seen, [&](const Copy& copy) { return copy.equals(first); }))
      return keep(identity, std::move(first), false);
  } catch (const Error& error) {
    if (!disk_.healer.is_mirrored()) {
      on_bad_copy_(error);
      return keep(identity, read_copy(identity, identity.homes.backup, seen), true);
    }
  }
  return keep(identity, read_newest(identity, on_bad_copy_), true);
}

BlockRef ChecksumTable::map_block(uint32_t index) {
  const Identity identity = map_identity(index);
  if (BlockRef cached = cache_.find(identity.homes.home)) return cached;
  return keep(identity, read_newest(identity, on_bad_copy_), true);
}

BlockRef ChecksumTable::empty_table_block(uint32_t index) {
  const TableHeader header{.magic = format::kTableMagic, .index = index, .volume_id = volume_id_};
  return keep(table_identity(index), empty_block(layout_.block_bytes(), header), true);
}

// If both copies are damaged, the block starts again empty, as in a repair. The blocks that it covered go on failing
// their checksums, and the write that needs it goes ahead.
BlockRef ChecksumTable::newest_table_block(uint32_t index) {
  const Identity identity = table_identity(index);
  BlockRef table = cache_.find(identity.homes.home);
  if (table && table->copies_compared) return table;
  if (!is_in_use(index)) return empty_table_block(index);
  try {
    if (!table) return keep(identity, read_newest(identity, on_bad_copy_), true);
    compare_copies(*table, index);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damage) throw;
  }
  if (!table) return empty_table_block(index);
  table->copies_compared = true;
  return table;
}

void ChecksumTable::read_map() {
  for (uint32_t index = 0; index < divide_up(layout_.table_block_count(), bits_per_block_); ++index) map_block(index);
}

BlockRef ChecksumTable::edit_table_block(uint32_t index) {
  BlockRef table = newest_table_block(index);
  if (cache_.is_dirty(*table)) return table;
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

bool ChecksumTable::is_whole(const Identity& identity, ConstBytes bytes) const {
  return !bytes.empty() && is_sealed(bytes, identity.magic) && load<TableHeader>(bytes).index == identity.index &&
         load<TableHeader>(bytes).volume_id == volume_id_;
}

// Empty if none is whole.
ConstBytes ChecksumTable::newest_among(const Identity& identity, const Copies& copies) const {
  ConstBytes newest;
  for (const Copy& copy : copies) {
    if (!is_whole(identity, copy.bytes)) continue;
    if (newest.empty() || load<TableHeader>(copy.bytes).sequence > load<TableHeader>(newest).sequence)
      newest = copy.bytes;
  }
  return newest;
}

ByteVector ChecksumTable::read_copy(const Identity& identity, DeviceBlock address, Copies& seen) {
  ByteVector bytes(layout_.block_bytes());
  if (disk_.healer.is_mirrored()) {
    const Copies copies = disk_.read_copies(address);
    if (!disk_.is_overlaid(address)) std::ranges::copy(copies, std::back_inserter(seen));
    const ConstBytes newest = newest_among(identity, copies);
    for (const Copy& copy : copies) {
      if (newest.empty() && copy.bytes.empty()) disk_.finish(copy.memory);
    }
    copy_bytes(newest, bytes);
  } else {
    disk_.read_block(address, bytes);
  }
  if (!is_whole(identity, bytes)) {
    fail_damaged("the {} copy of {} is damaged", address == identity.homes.home ? "first" : "second",
                 name_of(identity));
  }
  return bytes;
}

ByteVector ChecksumTable::read_newest(const Identity& identity, const BadCopyHandler& on_bad_copy) {
  std::vector<ByteVector> copies;
  Copies seen;
  ErrorKind cause = ErrorKind::damage;
  for (const DeviceBlock address : {identity.homes.home, identity.homes.backup}) {
    try {
      copies.push_back(read_copy(identity, address, seen));
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::io) cause = ErrorKind::io;  // That copy may yet be whole.
      on_bad_copy(error);
    }
  }
  if (copies.empty()) throw Error(cause, EIO, fmt::format("neither copy of {} can be used", name_of(identity)));
  if (copies.front() != copies.back()) {
    on_bad_copy(Error(ErrorKind::damage, EIO, fmt::format("one copy of {} is out of date", name_of(identity))));
  }
  ByteVector& newest =
      *std::ranges::max_element(copies, {}, [](ConstBytes copy) { return load<TableHeader>(copy).sequence; });
  if (!seen.empty()) {
    disk_.healer.repair(seen, newest, name_of(identity));
    disk_.healer.finish_repairs();
  }
  return std::move(newest);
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
