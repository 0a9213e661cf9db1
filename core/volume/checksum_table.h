// The CRC-32C of each of the engine's blocks, kept apart from the block so that a lost or misdirected write shows.
//
// A table block is first written when one of its entries is; the map has a bit for each that has been. Table and map
// blocks are kept twice, seal themselves, and always go through the journal.
#pragma once

#include <functional>

#include "core/format/layout.h"
#include "core/volume/block_cache.h"
#include "core/volume/disk.h"

namespace hwfs::volume {

class ChecksumTable {
 public:
  // Hears of a bad copy that the other one made up for.
  using BadCopyHandler = std::function<void(const Error&)>;

  ChecksumTable(Disk& disk, BlockCache& cache, const format::Layout& layout, const Uuid& uuid,
                BadCopyHandler on_bad_copy);

  // Writes both copies of an empty map, for a new volume.
  static void write_empty_map(Disk& disk, const format::Label& label);

  // Throws damage at the first block that does not match.
  void verify(Run run, ConstBytes bytes);
  void record(Run run, ConstBytes bytes);

  // Makes dirty what `record` will change, so that the transaction's size is known before its commit.
  void prepare_to_record(BlockNumber block) { edit_table_block(raw(block) / entries_per_block_); }

  // Gives each dirty table and map block its commit number and CRC.
  void seal_dirty_blocks(uint64_t sequence);

  // Compares both copies of every block in use, and passes each fault to `report`.
  void audit(uint32_t map_blocks, const BadCopyHandler& report);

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
  BlockRef edit_table_block(uint32_t index);
  bool is_in_use(uint32_t table_index);

  ByteVector read_copy(const Identity& identity, DeviceBlock address);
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
