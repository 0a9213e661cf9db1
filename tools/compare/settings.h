#pragma once

#include <optional>
#include <string>
#include <vector>

#include "device/base/bytes.h"
#include "tools/compare/contender.h"

namespace hwfs::compare {

constexpr std::string_view kDefaultTree = "/usr/include/boost";

// What the user asked for.
struct Settings {
  std::string hwfs_directory;  // Holds mkhwfs, mount.hwfs and hwfs.
  std::string scratch;
  std::optional<std::string> device;
  bool force = false;
  uint64_t rounds = 5;
  uint64_t file_bytes = kGiB;
  uint64_t transactions = 1000;
  std::optional<std::string> tree;
  std::vector<std::string> workloads;   // Empty means all.
  std::vector<std::string> contenders;  // Of the built-in ones; empty means all.
  std::vector<Contender> added;
};

}  // namespace hwfs::compare
