// The server's answers in a fixed newstyle handshake. There is one export, which goes by any name.
#pragma once

#include "tools/serve/protocol.h"

namespace hwfs::serve {

// Room for the longest name that the protocol allows, and the option's other fields.
constexpr uint32_t kMostOptionBytes = 16 * kKiB;

struct Answer {
  enum class Next { option, transmission, end };

  ByteVector bytes;
  Next next = Next::option;
};

ByteVector greeting();
Answer answer_option(Option option, ConstBytes data, const Export& exported, uint32_t client_flags);
// For an option whose data is too long to be kept.
Answer answer_oversized(Option option);

}  // namespace hwfs::serve
