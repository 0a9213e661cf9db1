// A file's extended attributes are the contents of another file: records in order of name.
#pragma once

#include <map>
#include <string>

#include "device/base/bytes.h"

namespace hwfs::format {

constexpr size_t kLongestAttributeNameBytes = 255;
constexpr size_t kLongestAttributeValueBytes = 64 * kKiB;
constexpr size_t kLargestAttributeFileBytes = 128 * kKiB;

using ExtendedAttributes = std::map<std::string, std::string, std::less<>>;

ByteVector encode_extended_attributes(const ExtendedAttributes& attributes);
ExtendedAttributes decode_extended_attributes(ConstBytes bytes);

}  // namespace hwfs::format
