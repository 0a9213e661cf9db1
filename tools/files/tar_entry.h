#pragma once

#include "tools/files/tree.h"

struct archive_entry;

namespace hwfs::tools {

// All that an archive's entry says of a file, but for its name and contents.
Node node_of_entry(archive_entry* entry, const std::string& path, Job& job);

}  // namespace hwfs::tools
