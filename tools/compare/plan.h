#pragma once

#include <string>
#include <vector>

#include "tools/compare/settings.h"
#include "tools/compare/toolbox.h"
#include "tools/compare/workload.h"

namespace hwfs::compare {

// A contender or a workload that was asked for, but cannot run here.
struct Skipped {
  std::string name;
  std::string reason;
};

struct Tree {
  std::string path;
  uint64_t entries = 0;
  uint64_t size_bytes = 0;
};

// What can be run of what was asked for, and the room that it takes.
struct Plan {
  std::vector<Contender> contenders;
  std::vector<Workload> workloads;    // In running order; some only prepare for others.
  std::vector<std::string> reported;  // The names of those that were asked for.
  std::vector<Skipped> skipped;
  std::optional<Tree> tree;
  uint64_t image_bytes = 0;
  uint64_t input_bytes = 0;

  bool reports(std::string_view workload) const { return std::ranges::count(reported, workload) != 0; }
};

// Changes nothing. Throws if the settings make no sense, or leave nothing to run.
Plan make_plan(const Settings& settings, const Toolbox& toolbox);

}  // namespace hwfs::compare
