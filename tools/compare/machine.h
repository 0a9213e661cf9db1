#pragma once

#include <cstdint>
#include <string>

namespace hwfs::compare {

// What a reader needs to know to weigh the figures.
struct Machine {
  std::string processor;
  unsigned cpus = 0;  // Those that we may use.
  uint64_t memory_bytes = 0;
  std::string kernel;
  std::string scratch_file_system;
};

Machine describe_machine(const std::string& scratch);

}  // namespace hwfs::compare
