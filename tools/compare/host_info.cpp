#include "tools/compare/host_info.h"

#include <sched.h>
#include <sys/mman.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <fstream>

#include "device/base/mount_table.h"

namespace hwfs::compare {
namespace {

std::string processor_name(const utsname& system) {
  std::ifstream facts("/proc/cpuinfo");
  for (std::string line; std::getline(facts, line);) {
    const size_t colon = line.find(": ");
    if (line.starts_with("model name") && colon != std::string::npos) return line.substr(colon + 2);
  }
  return system.machine;
}

// The newest mount above a path hides the older ones.
std::string file_system_of(const std::string& path) {
  std::string type = "unknown";
  for (const MountEntry& mount : read_mount_table()) {
    if (mount.directory == "/" || (path + "/").starts_with(mount.directory + "/")) type = mount.type;
  }
  return type;
}

}  // namespace

HostInfo describe_host(const std::string& scratch) {
  utsname system{};
  uname(&system);
  cpu_set_t cpus{};
  sched_getaffinity(0, sizeof cpus, &cpus);
  return {.processor = processor_name(system),
          .cpus = static_cast<unsigned>(CPU_COUNT(&cpus)),
          .memory_bytes = static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE)),
          .kernel = system.release,
          .scratch_file_system = file_system_of(scratch)};
}

void warm_memory(uint64_t size_bytes) {
  size_bytes = std::min<uint64_t>(size_bytes, sysconf(_SC_AVPHYS_PAGES) / 2 * sysconf(_SC_PAGESIZE));
  void* memory = mmap(nullptr, size_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) return;
  madvise(memory, size_bytes, MADV_HUGEPAGE);
  madvise(memory, size_bytes, MADV_POPULATE_WRITE);
  munmap(memory, size_bytes);
}

}  // namespace hwfs::compare
