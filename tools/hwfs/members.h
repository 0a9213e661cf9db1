// An array's members, as a task's result lists them, for people to read.
#pragma once

#include "core/cli/json.h"

namespace hwfs::tools {

// Such as "b.img: missing (it does not exist); errors: 2 read, 0 write, 0 checksum".
std::string describe_member(const Json& member);

// The facts about the array that a DEVICE belongs to; null if it is no member, or cannot be read.
Json find_membership(const std::string& device_name);

}  // namespace hwfs::tools
