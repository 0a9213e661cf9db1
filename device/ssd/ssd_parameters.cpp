#include "device/ssd/ssd_parameters.h"

#include "device/nand/drive_plan.h"
#include "device/nand/policies/policy.h"
#include "device/system/kinds.h"

namespace hwfs::device::ssd {
namespace {

// Besides its reserve, a chip needs its open block, and a block's worth of invalid pages to gain by GC.
nand::SpareRule spare_rule_of(const SsdParameters& ssd) {
  return {ssd.over_provisioning, ssd.collect.reserve_blocks, /*working_rows=*/2, /*fewest_rows=*/32};
}

}  // namespace

Parameters parameters_of(SsdParameters& ssd) {
  return Parameters{{"size", &ssd.size_bytes, 1, kLargestSizeBytes, kFixed},
                    {"over_provisioning", &ssd.over_provisioning, 0, 10, kFixed},
                    {"interface", Choice{&ssd.interface, {"sata", "direct"}}},
                    {"controller.read_us", &ssd.controller.read_us, 0, 1e6},
                    {"controller.write_us", &ssd.controller.write_us, 0, 1e6},
                    {"controller.latency_us", &ssd.controller.latency_us, 0, 1e6},
                    {"controller.mb_per_s", &ssd.controller.mb_per_s, 0.1, 1e9},
                    {"controller.write_buffer", &ssd.controller.write_buffer_bytes, 0, kGiB},
                    {"controller.read_ahead", &ssd.controller.read_ahead_bytes, 0, 64 * kMiB},
                    {"controller.map_cache", &ssd.controller.map_cache_bytes, 0, kGiB},
                    {"controller.map_segment_pages", &ssd.controller.map_segment_pages, 1, 64},
                    {"controller.trim", &ssd.controller.trim},
                    {"collect.policy", Choice{&ssd.collect.policy, nand::policy_names()}},
                    {"collect.reserve_blocks", &ssd.collect.reserve_blocks, 1, 1e6},
                    {"collect.candidates", &ssd.collect.candidates, 1, nand::kMaxBlocks},
                    {"collect.idle_free_blocks", &ssd.collect.idle_free_blocks, 0, 1e6},
                    {"collect.idle_after_ms", &ssd.collect.idle_after_ms, 0.001, 1e6},
                    {"collect.wear_gap", &ssd.collect.wear_gap, 0, 1e9}} +
         parameters_of(ssd.nand) + parameters_of(ssd.sata);
}

void complete_geometry(SsdParameters& ssd, const Settings& settings) {
  nand::complete_geometry(ssd.nand, ssd.size_bytes, spare_rule_of(ssd), settings);
}

void check_geometry(const SsdParameters& ssd, const std::string& place) {
  nand::check_geometry(ssd.nand, ssd.size_bytes, spare_rule_of(ssd), place);
}

}  // namespace hwfs::device::ssd
