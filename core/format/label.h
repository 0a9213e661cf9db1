// The label says what a volume is. It changes only with a feature bit or a new name, or when a classic volume grows.
#pragma once

#include <array>
#include <string>

#include "device/volume_headers.h"

namespace hwfs::format {

constexpr uint32_t kVersion = 1;
constexpr uint32_t kLabelMagic = device::kVolumeLabelMagic;
constexpr size_t kHeaderBytes = device::kVolumeHeaderBytes;

constexpr uint32_t kDefaultSuperblockBlocks = 4;
constexpr uint64_t kLargestBlockBytes = 64 * kKiB;
constexpr uint64_t kLargestJournalHalfBytes = 256 * kMiB;

// Read-only compatible features: a program that does not know one may read the volume, and must not write it.
constexpr uint32_t kProtectedFilesFeature = 1;  // Some file may be immutable or append-only.
constexpr uint32_t kSnapshotsFeature = 2;
constexpr uint32_t kKnownReadOnlyFeatures = kProtectedFilesFeature | kSnapshotsFeature;
// Incompatible features: a program that does not know one must refuse the volume.
constexpr uint32_t kOneFlushCommitsFeature = 1;  // The newest commit record may have been written before its blocks.
constexpr uint32_t kRollbackFeature = 2;         // The tree may be half way back to a snapshot.
constexpr uint32_t kKnownIncompatibleFeatures = kOneFlushCommitsFeature | kRollbackFeature;

enum class Profile : uint32_t { posix = 1, classic = 2 };

struct Label {
  uint32_t magic = kLabelMagic;
  uint32_t crc = 0;
  uint32_t version = kVersion;
  Profile profile = Profile::posix;
  uint32_t compatible_features = 0;
  uint32_t read_only_features = 0;
  uint32_t incompatible_features = 0;
  uint32_t block_bytes = 0;
  uint64_t size_bytes = 0;  // As formatted. A commit record's size takes precedence.
  uint32_t superblock_blocks = 0;
  uint32_t journal_half_blocks = 0;
  uint32_t table_piece_blocks = 0;
  uint32_t map_blocks = 0;
  uint32_t owner_uid = 0;
  uint32_t owner_gid = 0;
  int64_t created_seconds = 0;
  Uuid uuid{};
  std::array<char, 64> name{};

  bool has_one_flush_commits() const { return (incompatible_features & kOneFlushCommitsFeature) != 0; }
  uint32_t unknown_read_only_features() const { return read_only_features & ~kKnownReadOnlyFeatures; }
};
static_assert(sizeof(Label) == 152 && offsetof(Label, block_bytes) == device::kLabelBlockSizeAt &&
              offsetof(Label, size_bytes) == device::kLabelVolumeSizeAt &&
              offsetof(Label, uuid) == device::kLabelUuidAt);

// What the maker of a volume chooses.
struct VolumePlan {
  uint64_t size_bytes = 0;
  Profile profile = Profile::posix;
  uint64_t block_bytes = 4096;
  uint32_t superblock_blocks = kDefaultSuperblockBlocks;
  std::string name;
  Uuid uuid{};
  uint32_t owner_uid = 0;
  uint32_t owner_gid = 0;
  int64_t created_seconds = 0;
};

// A name as the label holds it. Throws if it is too long.
decltype(Label::name) encode_name(std::string_view name);

// Works out the geometry. Throws if the plan cannot make a volume, and says what could.
Label plan_label(const VolumePlan& plan);

// The label with this size, and the geometry that goes with it. A repair works out a lost label by this rule, so it
// must stay as it is for the volumes that exist.
Label with_size(Label label, uint64_t size_bytes);
bool has_valid_geometry(const Label& label);

// The length of each half of the journal that suits a posix volume of this size.
uint32_t journal_half_blocks_for(uint64_t size_bytes, uint32_t block_bytes);

// Throws a refusal for a version or feature that we do not know, and damage for anything else amiss.
Label decode_label(ConstBytes bytes);

std::string_view profile_name(Profile profile);

template <Storable Header>
ByteVector encode_header(const Header& header) {
  ByteVector bytes(kHeaderBytes);
  store(bytes, 0, header);
  seal(bytes, header.magic);
  return bytes;
}

}  // namespace hwfs::format
