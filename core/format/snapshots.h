// What a volume stores of its snapshots: an anchor in the superblock, a catalog with an entry for each snapshot, and
// for each a log of what the tree did between it and the next.
#pragma once

#include <vector>

#include "core/format/directory.h"
#include "core/format/slot.h"

namespace hwfs {

// A later snapshot has a higher one, and none is used twice.
enum class SnapshotId : uint32_t { none = 0 };
constexpr uint32_t raw(SnapshotId id) { return static_cast<uint32_t>(id); }
constexpr uint32_t format_as(SnapshotId id) { return raw(id); }

}  // namespace hwfs

namespace hwfs::format {

// Their trees appear in this directory of the root, which is not stored.
constexpr std::string_view kSnapshotDirectoryName = ".hwfs-snapshots";
// From the volume's root.
inline std::string snapshot_path(std::string_view name) { return fmt::format("/{}/{}", kSnapshotDirectoryName, name); }

constexpr size_t kMostSnapshots = 4096;
constexpr SnapshotId kLastSnapshotId{INT32_MAX};

// Two blocks with the same contents.
using Twins = std::array<BlockNumber, 2>;

// It follows the superblock's header.
struct SnapshotAnchor {
  Twins catalog{};  // Its last page.
  SnapshotId last_id = SnapshotId::none;
  SnapshotId rollback = SnapshotId::none;  // The tree is being turned back into this snapshot.

  bool has_snapshots() const { return catalog != Twins{}; }
  bool operator==(const SnapshotAnchor&) const = default;
};
constexpr size_t kSnapshotAnchorAt = sizeof(SuperblockHeader);

// The catalog and the logs are lists of records in pages, each linked to the one before.
constexpr uint32_t kCatalogMagic = magic_word("HWSC");
constexpr uint32_t kSnapshotLogMagic = magic_word("HWSL");

struct PageHeader {
  uint32_t magic = 0;
  SnapshotId owner = SnapshotId::none;  // Of a log.
  uint32_t position = 0;
  uint32_t record_count = 0;  // At least one. Every page but the last is full.
  Twins previous{};
  uint64_t spare = 0;
};
static_assert(sizeof(PageHeader) == 32);

struct SnapshotEntry {
  SnapshotId id = SnapshotId::none;
  uint32_t is_deleted = 0;  // Its log has yet to be merged into its predecessor's.
  Twins log{};              // Its last page.
  StoredTime created;
  uint32_t known_damage = 0;  // A digest of the lost blocks that a repair has reported. The engine only keeps it.
  std::array<char, kLongestNameBytes + 1> name{};
};
static_assert(sizeof(SnapshotEntry) == 288);

enum class LogKind : uint32_t {
  allocated = 1,      // The tree took these blocks, so the snapshot does not use them.
  held_data = 2,      // The tree released these blocks, which the snapshot uses.
  held_metadata = 3,  // The same for metadata, copied or not.
  copy = 4,           // The tree changed this metadata block, and `value` has what it held.
  second_copy = 5,    // A block of the superblock has two.
};

struct LogRecord {
  LogKind kind{};
  BlockNumber block = BlockNumber::none;
  uint32_t value = 0;  // A count of blocks, or the copy's number.

  bool is_copy() const { return kind >= LogKind::copy; }
  Extent extent() const { return {block, value}; }
  BlockNumber copy() const { return BlockNumber{value}; }
};
static_assert(sizeof(LogRecord) == 12);

template <class Record>
constexpr size_t records_per_page(const Shape& shape) {
  return (shape.block_bytes - sizeof(PageHeader)) / sizeof(Record);
}

// False for what cannot be right on a volume of `block_count` blocks.
bool is_valid(const Twins& twins, const Shape& shape, uint32_t block_count);
bool is_valid(const SnapshotEntry& entry, const Shape& shape, uint32_t block_count);
bool is_valid(const LogRecord& record, const Shape& shape, uint32_t block_count);

}  // namespace hwfs::format
