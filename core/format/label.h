// The label says what a volume is. It is written when the volume is made, and again only when a classic one grows.
#pragma once

#include <array>
#include <string>

#include "core/base/crc32c.h"
#include "core/base/uuid.h"

namespace hwfs::format {

constexpr uint32_t kVersion = 1;
constexpr uint32_t kLabelMagic = magic_word("HWFS");

// The label, the state and the commit record are each sealed in this many bytes.
constexpr size_t kHeaderBytes = 4096;

constexpr uint64_t kLargestJournalHalfBytes = 256 * kMiB;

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
  uint64_t size_bytes = 0;  // As formatted; a commit record's size outranks it.
  uint32_t superblock_blocks = 0;
  uint32_t journal_half_blocks = 0;
  uint32_t table_piece_blocks = 0;
  uint32_t map_blocks = 0;
  uint32_t owner_uid = 0;
  uint32_t owner_gid = 0;
  int64_t created_seconds = 0;
  Uuid uuid{};
  std::array<char, 64> name{};
};
static_assert(sizeof(Label) == 152);

// What the maker of a volume chooses.
struct VolumePlan {
  uint64_t size_bytes = 0;
  Profile profile = Profile::posix;
  uint64_t block_bytes = 4096;
  uint32_t superblock_blocks = 4;
  std::string name;
  Uuid uuid{};
  uint32_t owner_uid = 0;
  uint32_t owner_gid = 0;
  int64_t created_seconds = 0;
};

// Works out the geometry. Throws if the plan cannot make a volume, and says what could.
Label plan_label(const VolumePlan& plan);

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

// Fixed-width text is padded with zeros, and has no terminator when it fills its field.
template <size_t Width>
std::string_view text_of(const std::array<char, Width>& field) {
  return {field.begin(), std::ranges::find(field, '\0')};
}

template <size_t Width>
std::array<char, Width> text_field(std::string_view text) {
  std::array<char, Width> field{};
  text.copy(field.data(), Width);
  return field;
}

}  // namespace hwfs::format
