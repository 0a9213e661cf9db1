// Metadata blocks in memory. Clean blocks that nobody references are evicted, least recently used first, when the cache
// is full. Dirty blocks stay until they are committed; the volume commits before they fill half of the cache.
#pragma once

#include <list>
#include <memory>
#include <unordered_map>

#include "core/format/records.h"

namespace hwfs::volume {

struct Block {
  format::Homes homes;
  BlockNumber number = BlockNumber::none;  // None for the volume's own table and map blocks.
  ByteVector bytes;
  bool copies_compared = false;  // For a table or map block: no newer copy can be on the device.
};

// A holder may change the bytes, and must then pass the block to Volume::write_metadata before the next commit.
using BlockRef = std::shared_ptr<Block>;

enum class Borrower { directory_indexes, requests };

class BlockCache {
 public:
  // A block that was allocated in this transaction needs no journal copy.
  enum class Status { clean, fresh, journalled };

  explicit BlockCache(size_t capacity_blocks) : capacity_blocks_(capacity_blocks) {}

  BlockRef find(DeviceBlock home);
  void insert(const BlockRef& block);
  void erase(DeviceBlock home);
  // Holds so many blocks fewer until the borrower's next call. Each may have up to half, and both three quarters.
  void lend(Borrower borrower, size_t blocks);

  bool is_dirty(const Block& block) const { return entries_.at(block.homes.home).status != Status::clean; }
  void mark_dirty(const Block& block, Status status);
  void mark_all_clean();

  const std::list<BlockRef>& blocks(Status status) const { return lists_[static_cast<size_t>(status)]; }
  size_t dirty_count() const { return entries_.size() - blocks(Status::clean).size(); }
  size_t capacity_blocks() const { return capacity_blocks_; }

 private:
  struct Entry {
    Status status;
    std::list<BlockRef>::iterator place;
  };

  std::list<BlockRef>& list(Status status) { return lists_[static_cast<size_t>(status)]; }
  void move_to_back(Entry& entry, Status status);
  void make_room(size_t blocks);

  size_t capacity_blocks_;
  std::array<size_t, 2> loans_{};  // By borrower.
  size_t lent_blocks_ = 0;
  std::unordered_map<DeviceBlock, Entry> entries_;
  std::array<std::list<BlockRef>, 3> lists_;
};

}  // namespace hwfs::volume
