// For a stripe that does not open, since the start of a member was overwritten.
#pragma once

#include "core/check/repair.h"

namespace hwfs::tools {

// Takes the members that have no label for the missing ones, in order. Nothing unless every file is then whole. The
// report's first problem is that of the labels.
std::optional<check::RepairReport> examine_without_member_labels(const std::string& name,
                                                                 const check::OnProgress& progress);

void restore_member_labels(const std::string& name);

}  // namespace hwfs::tools
