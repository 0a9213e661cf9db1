// A mount tells of itself through an extended attribute of its root, which is in no listing. The value is JSON.
#pragma once

namespace hwfs::tools {

constexpr const char* kStatusAttribute = "system.hwfs.status";

}  // namespace hwfs::tools
