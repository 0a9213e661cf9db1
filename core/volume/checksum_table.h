// The CRC-32C of each of the engine's blocks, kept apart from the block so that a lost or misdirected write shows.
//
// A table block is first written when one of its entries is; the map has a bit for each that has been. Table and map
// blocks are kept twice, seal themselves, and always go through the journal.
#pragma once

#include <functional>

#include "core/format/layout.h"
#include "core/volume/block_cache.h"
#include "core/volume/inspection.h"

namespace hwfs::volume {

class ChecksumTable {
 public:
  // Called for a bad copy when the other copy was good.
  using BadCopyHandler = std::function<void(const Error&)>;

  ChecksumTable(Disk& disk, BlockCache& cache, const format::Layout& layout, const Uuid& uuid,
                BadCopyHandler on_bad_copy);

  // Writes both copies of an empty map, for a new volume.
  static void write_empty_map(Disk& disk, const format::Label& label);

  // Throws damage at the first block that does not match.
  void verify(Extent extent, ConstBytes bytes);
  // Each block's checksum, by the newest copy of its table block; none where that is lost.
  std::vector<std::optional<uint32_t>> newest(Extent extent);
  // Reads what `verify` will need.
  void prepare_to_verify(Extent extent);
  void record(Extent extent, ConstBytes bytes);

  // Throws if part of the map is lost. That is the only damage that `record` cannot work around.
  void read_map();

  // Makes dirty what `record` will change, so that the transaction's size is known before its commit.
  void prepare_to_record(BlockNumber block) { edit_table_block(raw(block) / entries_per_block_); }

  // Gives each dirty table and map block its commit number and CRC.
  void seal_dirty_blocks(uint64_t sequence);

  // Compares both copies of every block in use, and passes each fault to `report`.
  void audit(uint32_t map_blocks, const BadCopyHandler& report);

  struct Inspector {
    Findings& findings;
    Aim aim;
    std::function<bool(DeviceBlock)> awaits_checkpoint;
  };
  // Repairs the copies of the map, in step 0, and then of one piece of the table in each. False after the last.
  bool inspect(uint64_t step, const format::Label& label, const Inspector& inspector);

 private:
  struct Identity {
    uint32_t magic;
    uint32_t index;
    format::Homes homes;
  };

  Identity table_identity(uint32_t index) const;
  Identity map_identity(uint32_t index) const;
  static std::string name_of(const Identity& identity);

  BlockRef table_block(uint32_t index);
  BlockRef map_block(uint32_t index);
  BlockRef empty_table_block(uint32_t index);
  BlockRef newest_table_block(uint32_t index);
  BlockRef edit_table_block(uint32_t index);
  bool is_in_use(uint32_t table_index);

  bool is_whole(const Identity& identity, ConstBytes bytes) const;
  ConstBytes newest_among(const Identity& identity, const Copies& copies) const;
  void inspect_extent(const Identity& first, uint32_t count, bool is_expected, const Inspector& inspector);
  // What each member has there is added to `seen`.
  ByteVector read_copy(const Identity& identity, DeviceBlock address, Copies& seen);
  ByteVector read_newest(const Identity& identity, const BadCopyHandler& on_bad_copy);
  void compare_copies(Block& block, uint32_t table_index);
  BlockRef keep(const Identity& identity, ByteVector bytes, bool copies_compared);

  Disk& disk_;
  BlockCache& cache_;
  const format::Layout& layout_;
  uint64_t volume_id_;
  BadCopyHandler on_bad_copy_;
  uint32_t entries_per_block_;
  uint32_t bits_per_block_;
};

}  // namespace hwfs::volume
