#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace hwfs {

using Uuid = std::array<uint8_t, 16>;

Uuid random_uuid();
Uuid parse_uuid(const std::string& text);
std::string format_uuid(const Uuid& uuid);

}  // namespace hwfs
