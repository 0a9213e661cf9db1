#include "device/ssd/ssd_parameters.h"

#include <cmath>

#include "core/base/size.h"
#include "device/nand/nand_array.h"
#include "device/sata/fis.h"
#include "device/ssd/policies/policy.h"
#include "device/system/kinds.h"

namespace hwfs::device::ssd {
namespace {

// Besides its reserve, a chip needs its open block, and a block's worth of invalid pages to gain by collecting.
constexpr uint32_t kWorkingBlocks = 2;

void scale_down(nand::NandParameters& nand, uint64_t size_bytes, const Settings& settings) {
  constexpr uint64_t kFewestRows = 32;
  const auto halve = [&](std::string_view key, uint32_t& count, uint32_t least) {
    while (!settings.contains(key) && count > least &&
           size_bytes < kFewestRows * nand.chips() * nand.pages_per_block * nand.page_bytes) {
      count /= 2;
    }
  };
  halve("nand.pages_per_block", nand.pages_per_block, 16);
  halve("nand.chips_per_bus", nand.chips_per_bus, 1);
  halve("nand.buses", nand.buses, 2);
}

uint64_t good_blocks(const nand::NandParameters& nand) {
  return nand.blocks() - nand::count_factory_bad(nand, 0, nand.blocks());
}

bool is_too_large(const nand::NandParameters& nand) {
  return nand.blocks() > nand::kMaxBlocks || nand.pages() > nand::kMaxPages;
}

// The most that the drive can offer when each chip holds back so many blocks.
uint64_t pages_beside(const nand::NandParameters& nand, uint32_t held_blocks) {
  const uint64_t good = good_blocks(nand);
  return (good - std::min(good, uint64_t{nand.chips()} * held_blocks)) * nand.pages_per_block;
}

}  // namespace

Parameters geometry_parameters_of(SsdParameters& ssd) {
  return Parameters{{"size", &ssd.size_bytes, 1, kLargestSizeBytes},
                    {"over_provisioning", &ssd.over_provisioning, 0, 10}} +
         geometry_parameters_of(ssd.nand);
}

Parameters parameters_of(SsdParameters& ssd) {
  return Parameters{{"size", &ssd.size_bytes, 1, kLargestSizeBytes},
                    {"over_provisioning", &ssd.over_provisioning, 0, 10},
                    {"interface", Choice{&ssd.interface, {"sata", "direct"}}},
                    {"controller.read_us", &ssd.controller.read_us, 0, 1e6},
                    {"controller.write_us", &ssd.controller.write_us, 0, 1e6},
                    {"controller.latency_us", &ssd.controller.latency_us, 0, 1e6},
                    {"controller.mb_per_s", &ssd.controller.mb_per_s, 0.1, 1e9},
                    {"controller.write_buffer", &ssd.controller.write_buffer_bytes, 0, kGiB},
                    {"controller.read_ahead", &ssd.controller.read_ahead_bytes, 0, 64 * kMiB},
                    {"controller.map_cache", &ssd.controller.map_cache_bytes, 0, kGiB},
                    {"controller.trim", &ssd.controller.trim},
                    {"collect.policy", Choice{&ssd.collect.policy, policy_names()}},
                    {"collect.reserve_blocks", &ssd.collect.reserve_blocks, 1, 1e6},
                    {"collect.candidates", &ssd.collect.candidates, 1, nand::kMaxBlocks},
                    {"collect.idle_free_blocks", &ssd.collect.idle_free_blocks, 0, 1e6},
                    {"collect.idle_after_ms", &ssd.collect.idle_after_ms, 0.001, 1e6},
                    {"collect.wear_gap", &ssd.collect.wear_gap, 0, 1e9}} +
         parameters_of(ssd.nand) + parameters_of(ssd.sata);
}

void complete_geometry(SsdParameters& ssd, const Settings& settings) {
  nand::NandParameters& nand = ssd.nand;
  const uint32_t reserve = ssd.collect.reserve_blocks;
  ssd.size_bytes = round_up(ssd.size_bytes, nand.page_bytes);
  if (nand.blocks_per_chip == 0) {
    scale_down(nand, ssd.size_bytes, settings);
    const double rows = static_cast<double>(ssd.logical_pages()) / nand.pages_per_block / nand.chips();
    const double good_rows = std::max(rows * (1 + ssd.over_provisioning), rows + kWorkingBlocks) + reserve;
    nand.blocks_per_chip = static_cast<uint32_t>(
        std::min<double>(std::ceil(good_rows / (1 - nand.factory_bad_share)), nand::kMaxBlocks + 1));
    while (!is_too_large(nand) && static_cast<double>(good_blocks(nand)) < good_rows * nand.chips()) {
      nand.blocks_per_chip += 1 + nand.blocks_per_chip / 1000;
    }
  } else if (ssd.size_bytes == 0 && !is_too_large(nand)) {
    const auto pages =
        static_cast<uint64_t>(static_cast<double>(pages_beside(nand, reserve)) / (1 + ssd.over_provisioning));
    ssd.size_bytes = std::min(pages, pages_beside(nand, reserve + kWorkingBlocks)) * nand.page_bytes;
  }
}

void check_geometry(const SsdParameters& ssd, const std::string& place) {
  const nand::NandParameters& nand = ssd.nand;
  if (nand.page_bytes % sata::kSectorBytes != 0) {
    refuse(EINVAL, "{}: nand.page must be a multiple of 512 bytes, not {}", place, nand.page_bytes);
  }
  if (is_too_large(nand)) {
    refuse(EFBIG,
           "{}: a drive can have {} pages in {} blocks at most; raise nand.page or nand.pages_per_block, or give a "
           "smaller size",
           place, nand::kMaxPages, nand::kMaxBlocks);
  }
  const uint32_t held_blocks = ssd.collect.reserve_blocks + kWorkingBlocks;
  const uint64_t most_bytes = pages_beside(nand, held_blocks) * nand.page_bytes;
  if (ssd.size_bytes == 0 || ssd.size_bytes > most_bytes) {
    refuse(EINVAL,
           "{}: too little spare flash to collect: each chip must keep {} of its {} blocks, which leaves {} for a size "
           "of {}; "
           "raise nand.blocks_per_chip, or lower the size or collect.reserve_blocks",
           place, held_blocks, nand.blocks_per_chip, format_size(most_bytes), format_size(ssd.size_bytes));
  }
  if (ssd.size_bytes % nand.page_bytes != 0) refuse(EINVAL, "{}: the size is not a whole number of pages", place);
}

}  // namespace hwfs::device::ssd
