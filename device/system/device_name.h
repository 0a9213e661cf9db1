// The syntax of a DEVICE argument: [KIND:]ARGUMENT[,KEY=VALUE]...
#pragma once

#include <string>

namespace hwfs::device {

// The same DEVICE, with every path in it absolute and free of links.
std::string absolute_name(const std::string& name);

}  // namespace hwfs::device
