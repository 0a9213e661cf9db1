// The small structures of the volume layer: state, commit record, journal body and table-block header.
#pragma once

#include <optional>

#include "core/format/label.h"
#include "core/format/numbers.h"

namespace hwfs::format {

// Its two copies are written in turn; the one with the higher serial counts.
struct State {
  uint32_t magic = magic_word("HWST");
  uint32_t crc = 0;
  Uuid uuid{};
  uint64_t serial = 0;
  uint64_t epoch = 0;            // Counts the times that the volume was opened for writing.
  uint64_t closed_sequence = 0;  // The last commit whose blocks are known to be checkpointed.
  uint32_t dirty = 0;
  uint32_t error = 0;
  uint64_t size_bytes = 0;        // These two repeat the commit record's, for a repair that has lost both its copies.
  uint32_t extension_blocks = 0;  // A size of 0 says nothing.
  uint32_t spare = 0;
  std::array<char, 256> error_text{};
};
static_assert(sizeof(State) == 328);

constexpr size_t kMostNewBlocks = 512;

struct CommitRecord {
  uint32_t magic = device::kCommitRecordMagic;
  uint32_t crc = 0;
  Uuid uuid{};
  uint64_t sequence = 0;
  uint64_t epoch = 0;
  uint64_t size_bytes = 0;
  uint32_t image_count = 0;
  uint32_t body_crc = 0;
  uint32_t extension_blocks = 0;  // What each half of the journal has gained, at the volume's end, by growing.
  uint32_t first_copy = 0;        // The copy that was written, and flushed, before the other.
  // A one-flush commit's record is written along with its blocks, so it says how to tell that they all arrived.
  uint32_t is_one_flush = 0;
  uint32_t new_block_count = 0;
  uint64_t whole_crc = 0;  // The CRC-64 of the body, followed by the CRC-64 of each new block.
  std::array<BlockNumber, kMostNewBlocks> new_blocks{};
  bool operator==(const CommitRecord&) const = default;
};
static_assert(sizeof(CommitRecord) == 2128 && offsetof(CommitRecord, uuid) == device::kRecordUuidAt &&
              offsetof(CommitRecord, size_bytes) == device::kRecordVolumeSizeAt);

// A state or commit record, if it is whole and belongs to this volume.
template <class Header>
std::optional<Header> decode_header(ConstBytes bytes, const Uuid& uuid) {
  if (!is_sealed(bytes, Header{}.magic) || load<Header>(bytes).uuid != uuid) return std::nullopt;
  return load<Header>(bytes);
}

// A journal body is this header, an entry for each image, zeros to the end of a block, and then the images.
struct BodyHeader {
  uint32_t magic = magic_word("HWJB");
  uint32_t image_count = 0;
  uint64_t sequence = 0;
  uint64_t epoch = 0;
  uint64_t spare = 0;
  bool operator==(const BodyHeader&) const = default;
};
static_assert(sizeof(BodyHeader) == 32);

// Where a block lives; `backup` is none unless it is kept twice.
struct Homes {
  DeviceBlock home = DeviceBlock::none;
  DeviceBlock backup = DeviceBlock::none;
};
static_assert(sizeof(Homes) == 16);

constexpr uint64_t descriptor_blocks(uint64_t image_count, uint32_t block_bytes) {
  return divide_up(sizeof(BodyHeader) + image_count * sizeof(Homes), block_bytes);
}

constexpr uint32_t kTableMagic = magic_word("HWCK");
constexpr uint32_t kMapMagic = magic_word("HWMP");

// Starts each block of the checksum table, and of the map that says which of those are in use.
struct TableHeader {
  uint32_t magic = 0;
  uint32_t crc = 0;
  uint32_t index = 0;
  uint32_t spare = 0;
  uint64_t sequence = 0;   // The commit that wrote it.
  uint64_t volume_id = 0;  // The first 8 bytes of the UUID.
};
static_assert(sizeof(TableHeader) == 32);

constexpr uint32_t checksums_per_block(uint32_t block_bytes) { return (block_bytes - sizeof(TableHeader)) / 4; }
constexpr uint32_t map_bits_per_block(uint32_t block_bytes) { return (block_bytes - sizeof(TableHeader)) * 8; }

}  // namespace hwfs::format
