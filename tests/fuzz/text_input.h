#pragma once

#include <optional>
#include <string>

#include "device/base/bytes.h"

namespace hwfs::fuzz {

// Reading a description resolves its paths, and opens the system files among them. So this moves the process into an
// empty directory of its own, and gives nothing for text that could name a system file, or a path outside.
std::optional<std::string> confined_text(ConstBytes input);

}  // namespace hwfs::fuzz
