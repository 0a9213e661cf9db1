#pragma once

#include "device/base/bytes.h"
#include "device/system/parameter.h"

namespace hwfs::device::sata {

// docs/devices.md says what each means.
struct SataParameters {
  uint32_t generation = 2;
  uint32_t host_generation = 3;
  uint32_t queue_depth = 32;
  uint32_t queued_writes = 3;
  uint64_t max_transfer_bytes = 256 * kKiB;
  bool write_cache = true;
  double turnaround_ns = 200;
  double command_ns = 1000;
  double buffer_mb_per_s = 1000;
  uint64_t fifo_bytes = 2 * kKiB;
  double bit_error_rate = 0;
  uint32_t retries = 16;
  uint32_t seed = 1;
};

inline Parameters parameters_of(SataParameters& sata) {
  return {{"sata.generation", &sata.generation, 1, 3},
          {"sata.host_generation", &sata.host_generation, 1, 3},
          {"sata.queue_depth", &sata.queue_depth, 1, 32},
          {"sata.queued_writes", &sata.queued_writes, 1, 32},
          {"sata.max_transfer", &sata.max_transfer_bytes, 512, 32 * kMiB},
          {"sata.write_cache", &sata.write_cache},
          {"sata.turnaround_ns", &sata.turnaround_ns, 0, 1e5},
          {"sata.command_ns", &sata.command_ns, 0, 1e9},
          {"sata.buffer_mb_per_s", &sata.buffer_mb_per_s, 1, 1e6},
          {"sata.fifo", &sata.fifo_bytes, 256, 64 * kKiB},
          {"sata.bit_error_rate", &sata.bit_error_rate, 0, 1e-3},
          {"sata.retries", &sata.retries, 0, 1000},
          {"sata.seed", &sata.seed, 0, UINT32_MAX}};
}

}  // namespace hwfs::device::sata
