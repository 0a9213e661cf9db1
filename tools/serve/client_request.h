#pragma once

#include <memory>

#include "device/base/byte_range.h"
#include "tools/serve/protocol.h"

namespace hwfs::serve {

// A client's request, from its arrival until its reply has been sent. One thread holds it at a time.
struct ClientRequest {
  uint16_t flags = 0;
  Command command = Command::read;
  uint64_t cookie = 0;
  uint64_t offset_bytes = 0;
  uint64_t length_bytes = 0;

  std::unique_ptr<std::byte[]> buffer;  // Only a valid read or write has one.
  uint64_t client = 0;
  ReplyError error = ReplyError::none;

  ByteRange range() const { return {offset_bytes, length_bytes}; }
  Bytes payload() const { return {buffer.get(), buffer ? length_bytes : 0}; }
  bool is_transfer() const { return command == Command::read || command == Command::write; }
  bool changes() const {
    return command == Command::write || command == Command::trim || command == Command::write_zeroes;
  }
};

using ClientRequests = std::vector<std::unique_ptr<ClientRequest>>;

}  // namespace hwfs::serve
