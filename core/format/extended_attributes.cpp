#include "core/format/extended_attributes.h"

namespace hwfs::format {
namespace {

struct AttributeHeader {
  uint32_t value_bytes = 0;
  uint8_t name_bytes = 0;
  uint8_t spare[3] = {};
};
static_assert(sizeof(AttributeHeader) == 8);

}  // namespace

ByteVector encode_extended_attributes(const ExtendedAttributes& attributes) {
  ByteVector bytes;
  for (const auto& [name, value] : attributes) {
    const AttributeHeader header{static_cast<uint32_t>(value.size()), static_cast<uint8_t>(name.size())};
    for (const ConstBytes part : {bytes_of(header), text_bytes(name), text_bytes(value)}) {
      bytes.insert(bytes.end(), part.begin(), part.end());
    }
  }
  return bytes;
}

ExtendedAttributes decode_extended_attributes(ConstBytes bytes) {
  ExtendedAttributes attributes;
  while (!bytes.empty()) {
    const auto header = bytes.size() >= sizeof(AttributeHeader) ? load<AttributeHeader>(bytes) : AttributeHeader{};
    const size_t total_bytes = sizeof header + header.name_bytes + header.value_bytes;
    if (header.name_bytes == 0 || header.value_bytes > kLongestAttributeValueBytes || total_bytes > bytes.size()) {
      fail_damaged("an extended attribute's record is not valid");
    }
    const std::string_view text = as_text(bytes.first(total_bytes)).substr(sizeof header);
    const std::string_view name = text.substr(0, header.name_bytes);
    if (name.find('\0') != std::string_view::npos || !attributes.emplace(name, text.substr(name.size())).second) {
      fail_damaged("an extended attribute's name is repeated, or not valid");
    }
    bytes = bytes.subspan(total_bytes);
  }
  return attributes;
}

}  // namespace hwfs::format
