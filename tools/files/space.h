// Whether a tree can go on a volume, and how large that must be.
#pragma once

#include "tools/files/tree.h"

namespace hwfs::tools {

// The shape does not depend on the plan's size.
format::Shape shape_of(format::VolumePlan plan);

// Throws at the first file that a volume of this shape cannot hold, however large. `path` is the node's, for messages.
void require_storable(const Node& node, const std::string& path, const format::Shape& shape);

// A size at which a new volume is sure to hold the tree.
enum class Room { just_enough, some_to_spare };
uint64_t size_for(Node& root, format::VolumePlan plan, Room room);

}  // namespace hwfs::tools
