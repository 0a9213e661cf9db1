// A directory is a file of 1 KiB sections. A record lies within one section, on an 8-byte boundary, and never moves.
// Eight zero bytes are free space.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "core/format/numbers.h"
#include "device/base/bytes.h"

namespace hwfs::format {

constexpr size_t kSectionBytes = 1024;
constexpr size_t kLongestNameBytes = 255;

struct DirectoryRecord {
  uint64_t position = 0;  // In the directory, in bytes.
  SlotNumber slot = SlotNumber::none;
  uint32_t type = 0;  // The S_IFMT bits of the file's mode.
  std::string_view name;
};

constexpr size_t record_bytes(size_t name_bytes) { return 8 + round_up(name_bytes, 8); }

bool is_valid_name(std::string_view name);
bool is_file_type(uint32_t type);

ByteVector encode_record(SlotNumber slot, uint32_t type, std::string_view name);

// These throw damage at a record that cannot be right. Names point into the bytes given.
DirectoryRecord decode_record(ConstBytes rest_of_section, uint64_t position);
std::vector<DirectoryRecord> decode_section(ConstBytes section, uint64_t position);
// Quicker than decoding the section, as it checks only the record that it finds.
std::optional<DirectoryRecord> find_record(ConstBytes section, uint64_t position, std::string_view name);

}  // namespace hwfs::format
