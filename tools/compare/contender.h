#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace hwfs::compare {

constexpr std::string_view kHwfs = "hwfs";
constexpr std::string_view kBaseline = "ext2";

// A file system, known by two shell commands. They find their paths in $IMAGE and $DIR, never in their own text.
struct Contender {
  std::string name;
  std::string format_command;
  std::string mount_command;
  std::vector<std::string> programs;  // It is skipped if one of these is missing.
  bool needs_root = false;
};

std::vector<Contender> built_in_contenders();

}  // namespace hwfs::compare
