// What an NBD client sends, as bytes.
#pragma once

#include <string>

#include "tools/serve/protocol.h"

namespace hwfs::test {

template <class... Fields>
std::string nbd_fields(Fields... fields) {
  return std::string(as_text(serve::encode_fields(fields...)));
}

inline std::string nbd_option(serve::Option option, const std::string& data) {
  return nbd_fields(serve::kOptionMagic, option, static_cast<uint32_t>(data.size())) + data;
}

// All that a client says before its first request.
inline std::string nbd_handshake() {
  return nbd_fields(3U) + nbd_option(serve::Option::go, nbd_fields(0U, uint16_t{0}));
}

inline std::string nbd_request(serve::Command command, uint64_t cookie, uint64_t offset_bytes, uint32_t length_bytes,
                               uint16_t flags = 0) {
  return nbd_fields(serve::kRequestMagic, flags, command, cookie, offset_bytes, length_bytes);
}

}  // namespace hwfs::test
