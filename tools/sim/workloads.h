// The workloads. To add one, write a function that runs it on a Bench, and list it in workloads.cpp.
#pragma once

#include <string>
#include <vector>

namespace hwfs::sim {

class Bench;

// Opens the bench, prepares what it needs, and measures.
using Workload = void (*)(Bench& bench);

std::vector<std::string> workload_names();

// Throws if there is none.
Workload workload_named(const std::string& name);

// What runs in their place when the experiment has a trace.
void replay_trace(Bench& bench);

}  // namespace hwfs::sim
