#include "core/format/directory.h"

#include <sys/stat.h>

namespace hwfs::format {
namespace {

struct RecordHeader {
  SlotNumber slot = SlotNumber::none;
  uint8_t type = 0;
  uint8_t name_bytes = 0;
  uint16_t spare = 0;
};
static_assert(sizeof(RecordHeader) == record_bytes(0));

constexpr int kTypeShift = 12;

}  // namespace

bool is_valid_name(std::string_view name) {
  return !name.empty() && name != "." && name != ".." && name.find('/') == std::string_view::npos &&
         name.find('\0') == std::string_view::npos;
}

bool is_file_type(uint32_t type) {
  return type == S_IFREG || type == S_IFDIR || type == S_IFLNK || type == S_IFCHR || type == S_IFBLK ||
         type == S_IFIFO || type == S_IFSOCK;
}

ByteVector encode_record(SlotNumber slot, uint32_t type, std::string_view name) {
  require(name.size() <= kLongestNameBytes);
  ByteVector bytes(record_bytes(name.size()));
  store(bytes, 0, RecordHeader{slot, static_cast<uint8_t>(type >> kTypeShift), static_cast<uint8_t>(name.size())});
  copy_bytes(text_bytes(name), Bytes(bytes).subspan(sizeof(RecordHeader)));
  return bytes;
}

DirectoryRecord decode_record(ConstBytes rest_of_section, uint64_t position) {
  const auto header = load<RecordHeader>(rest_of_section);
  const DirectoryRecord record{position, header.slot, uint32_t{header.type} << kTypeShift,
                               as_text(rest_of_section).substr(sizeof header, header.name_bytes)};
  if (record.slot == SlotNumber::none || record.name.size() != header.name_bytes || !is_valid_name(record.name) ||
      !is_file_type(record.type)) {
    fail_damaged("the directory record at byte {} is not valid", position);
  }
  return record;
}

std::vector<DirectoryRecord> decode_section(ConstBytes section, uint64_t position) {
  std::vector<DirectoryRecord> records;
  for (size_t at = 0; at < section.size();) {
    if (load<uint64_t>(section, at) == 0) {
      at += sizeof(uint64_t);
    } else {
      at += record_bytes(records.emplace_back(decode_record(section.subspan(at), position + at)).name.size());
    }
  }
  return records;
}

std::optional<DirectoryRecord> find_record(ConstBytes section, uint64_t position, std::string_view name) {
  // Free space reads as a header with no name, so it needs no case of its own.
  for (size_t at = 0; at + record_bytes(name.size()) <= section.size();) {
    const size_t name_bytes = load<RecordHeader>(section, at).name_bytes;
    if (name_bytes == name.size() && as_text(section).substr(at + sizeof(RecordHeader), name_bytes) == name)
      return decode_record(section.subspan(at), position + at);
    at += record_bytes(name_bytes);
  }
  return std::nullopt;
}

}  // namespace hwfs::format
