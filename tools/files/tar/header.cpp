#include "tools/files/tar/header.h"

#include <charconv>

namespace hwfs::tools::tar {
namespace {

constexpr Field kChecksum{148, 8};
constexpr Field kType{156, 1};
constexpr Field kMagic{257, 8};
constexpr Field kPrefix{345, 155};
constexpr Field kGnuAccessed{345, 12};
constexpr Field kStarTimes{476, 24};

// A list of offsets and lengths, and the flag that says another block continues it.
struct SparseList {
  size_t offset;
  size_t entries;
  size_t flag_offset;
};
constexpr size_t kSparseNumberBytes = 12;
constexpr SparseList kGnuSparseList{386, 4, 482};
constexpr SparseList kStarSparseList{356, 4, 355};
constexpr SparseList kContinuedSparseList{0, 21, 504};
constexpr Field kGnuSparseSize{483, 12};
constexpr Field kStarSparseSize{452, 12};

std::string_view whole(const Header& header, Field field) { return {&header.bytes[field.offset], field.length}; }

bool is_gnu(const Header& header) { return header.text(kMagic) == "ustar  "; }
bool is_ustar(const Header& header) { return header.text(kMagic) == "ustar"; }
bool is_star(const Header& header) {
  const std::string_view times = whole(header, kStarTimes);
  return is_ustar(header) && times[11] == ' ' && times[23] == ' ';
}

std::optional<int64_t> parse_base_256(std::string_view field) {
  __int128_t value = field[0] == '\xFF' ? -1 : 0;
  for (const char byte : field.substr(1)) value = value * 256 + static_cast<uint8_t>(byte);
  return value >= INT64_MIN && value <= INT64_MAX ? std::optional<int64_t>(value) : std::nullopt;
}

std::optional<int64_t> parse_number_field(std::string_view field) {
  if (field[0] == '\x80' || field[0] == '\xFF') return parse_base_256(field);
  if (field[0] == '\0') field.remove_prefix(1);  // Some writers let the field before overflow.
  const char* digits = std::ranges::find_if_not(field, [](unsigned char byte) { return std::isspace(byte) != 0; });
  int64_t value = 0;
  const char* end = std::from_chars(digits, field.end(), value, 8).ptr;
  if (end != field.end() && *end != '\0' && std::isspace(static_cast<unsigned char>(*end)) == 0) return std::nullopt;
  return value;
}

// True if another block continues the list.
bool add_sparse_list(const Header& block, const SparseList& list, std::vector<DataPiece>& pieces) {
  for (size_t index = 0; index < list.entries; ++index) {
    const Field offset{list.offset + 2 * index * kSparseNumberBytes, kSparseNumberBytes};
    const Field length{offset.offset + kSparseNumberBytes, kSparseNumberBytes};
    if (block.text(length).empty()) return false;
    pieces.push_back({{block.count(offset), block.count(length)}});
  }
  return block.bytes[list.flag_offset] != '\0';
}

}  // namespace

// Some writers summed signed bytes.
bool Header::has_valid_checksum() const {
  Header blanked = *this;
  std::fill_n(&blanked.bytes[kChecksum.offset], kChecksum.length, ' ');
  int unsigned_sum = 0;
  int signed_sum = 0;
  for (const char byte : blanked.bytes) {
    unsigned_sum += static_cast<uint8_t>(byte);
    signed_sum += static_cast<int8_t>(byte);
  }
  const std::optional<int64_t> stored = parse_number_field(whole(*this, kChecksum));
  return stored == unsigned_sum || stored == signed_sum;
}

bool Header::has_magic() const { return is_gnu(*this) || is_ustar(*this); }

Type Header::type() const { return Type{bytes[kType.offset]}; }

std::string Header::path() const {
  const std::string_view prefix = is_ustar(*this) ? text(kPrefix) : "";
  return fmt::format("{}{}{}", prefix, prefix.empty() ? "" : "/", text(kName));
}

std::string_view Header::text(Field field) const {
  const std::string_view all = whole(*this, field);
  return all.substr(0, all.find('\0'));
}

int64_t Header::number(Field field) const {
  if (const std::optional<int64_t> value = parse_number_field(whole(*this, field))) return *value;
  refuse(EINVAL, "its header has '{}' where a number belongs; make the archive again", text(field));
}

uint64_t Header::count(Field field) const {
  const int64_t value = number(field);
  if (value < 0) refuse(EINVAL, "its header has {} for a size, owner or device; make the archive again", value);
  return value;
}

std::optional<int64_t> Header::accessed_seconds() const {
  return is_gnu(*this) && !text(kGnuAccessed).empty() ? parse_number_field(whole(*this, kGnuAccessed)) : std::nullopt;
}

std::optional<uint64_t> Header::read_sparse_map(std::vector<DataPiece>& pieces,
                                                const std::function<Header()>& next_block) const {
  if (!is_gnu(*this) && !is_star(*this)) return std::nullopt;
  // star lists no extents in the header itself if the prefix needs the room, nor ever in its later versions.
  const bool has_list = is_gnu(*this) || (text(kPrefix).empty() && bytes[kStarSparseList.offset + 10] != '\0');
  bool continues = !has_list || add_sparse_list(*this, is_gnu(*this) ? kGnuSparseList : kStarSparseList, pieces);
  while (continues) continues = add_sparse_list(next_block(), kContinuedSparseList, pieces);
  return count(is_gnu(*this) ? kGnuSparseSize : kStarSparseSize);
}

}  // namespace hwfs::tools::tar
