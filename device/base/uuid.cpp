#include "device/base/uuid.h"

#include <uuid/uuid.h>

#include "device/base/error.h"

namespace hwfs {

Uuid random_uuid() {
  Uuid uuid{};
  uuid_generate_random(uuid.data());
  return uuid;
}

Uuid parse_uuid(const std::string& text) {
  Uuid uuid{};
  if (uuid_parse(text.c_str(), uuid.data()) != 0) {
    refuse(EINVAL, "'{}' is not a UUID; write one like 1b4e28ba-2fa1-41d2-883f-0016d3cca427", text);
  }
  return uuid;
}

std::string format_uuid(const Uuid& uuid) {
  std::array<char, UUID_STR_LEN> text{};
  uuid_unparse_lower(uuid.data(), text.data());
  return text.data();
}

}  // namespace hwfs
