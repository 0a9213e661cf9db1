#pragma once

#include <cstdint>
#include <string>

namespace hwfs::compare {

// What a reader needs to know to weigh the figures.
struct HostInfo {
  std::string processor;
  unsigned cpus = 0;  // Those that we may use.
  uint64_t memory_bytes = 0;
  std::string kernel;
  std::string scratch_file_system;
};

HostInfo describe_host(const std::string& scratch);

// Touches this much memory, or half of what is free, and frees it. A virtual machine may hand idle memory back to its
// host, and then pay many times over for the first use of each page.
void warm_memory(uint64_t size_bytes);

}  // namespace hwfs::compare
