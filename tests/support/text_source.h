#pragma once

#include "tools/sim/trace/line_reader.h"

namespace hwfs::sim {

// The bytes of a text that outlives it.
inline ByteSource source_of(std::string_view text) {
  return [text](Bytes into) mutable {
    const std::string_view part = text.substr(0, into.size());
    copy_bytes(text_bytes(part), into);
    text.remove_prefix(part.size());
    return part.size();
  };
}

}  // namespace hwfs::sim
