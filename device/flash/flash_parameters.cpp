#include "device/flash/flash_parameters.h"

#include "device/flash/reed_solomon.h"
#include "device/nand/drive_plan.h"
#include "device/nand/nand_array.h"
#include "device/nand/policies/policy.h"
#include "device/system/kinds.h"

namespace hwfs::device::flash {
namespace {

constexpr uint32_t kMaxBoards = 32;
constexpr uint32_t kMaxSegments = 1 << 16;
constexpr uint32_t kMaxSectorsPerPage = 16;

// A segment is open for each of the three classes.
nand::SpareRule spare_rule_of(const FlashParameters& flash) {
  return {flash.over_provisioning, flash.collect.reserve_blocks, /*working_rows=*/4, /*fewest_rows=*/64};
}

// GC of a segment can leave the last page of its copies partly empty, so it may gain nothing from a segment that is a
// page short of full.
bool has_room_for_padding(const FlashParameters& flash) {
  const nand::NandParameters& nand = flash.nand;
  const uint64_t held_blocks =
      uint64_t{nand.chips()} * (flash.collect.reserve_blocks + 3) + count_factory_bad(nand, 0, nand.blocks());
  return flash.size_bytes / nand.page_bytes + nand.blocks_per_chip + held_blocks * nand.pages_per_block <= nand.pages();
}

}  // namespace

Parameters parameters_of(FlashParameters& flash) {
  // The scoreboard keeps each chip's commands in order.
  Parameters nand = parameters_of(flash.nand);
  std::erase_if(nand, [](const Parameter& parameter) { return parameter.key == "nand.reads_first"; });
  return Parameters{{"size", &flash.size_bytes, 1, kLargestSizeBytes, kFixed},
                    {"over_provisioning", &flash.over_provisioning, 0, 10, kFixed},
                    {"sector", &flash.sector_bytes, 512, 64 * kKiB, kFixed},
                    {"cluster.boards", &flash.nand.boards, 1, kMaxBoards, kFixed}} +
         nand +
         Parameters{{"board.tags", &flash.board.tags, 1, 4096},
                    {"board.status_us", &flash.board.status_us, 0, 1e6},
                    {"board.decode_us", &flash.board.decode_us, 0, 1e6},
                    {"board.encode_us", &flash.board.encode_us, 0, 1e6},
                    {"cluster.hosts", &flash.cluster.hosts, 1, kMaxBoards},
                    {"cluster.first_host", &flash.cluster.first_host, 0, kMaxBoards - 1},
                    {"cluster.lanes", &flash.cluster.lanes, 1, 8},
                    {"cluster.lane_mb_per_s", &flash.cluster.lane_mb_per_s, 0.1, 1e9},
                    {"cluster.hop_us", &flash.cluster.hop_us, 0, 1e6},
                    {"cluster.tokens", &flash.cluster.tokens, 1, 4096},
                    {"host.tags", &flash.host.tags, 1, 4096},
                    {"host.software_us", &flash.host.software_us, 0, 1e6},
                    {"host.pcie_us", &flash.host.pcie_us, 0, 1e6},
                    {"host.pcie_mb_per_s", &flash.host.pcie_mb_per_s, 0.1, 1e9},
                    {"host.write_buffer", &flash.host.write_buffer_bytes, 0, kGiB},
                    {"host.separate_classes", &flash.host.separate_classes},
                    {"collect.policy", Choice{&flash.collect.policy, nand::policy_names()}},
                    {"collect.reserve_blocks", &flash.collect.reserve_blocks, 1, 1e6},
                    {"collect.wear_gap", &flash.collect.wear_gap, 0, 1e9},
                    {"errors.bad_bytes", &flash.errors.bad_bytes, 0, kCodewordBytes},
                    {"errors.sector_share", &flash.errors.sector_share, 0, 1}};
}

void complete_geometry(FlashParameters& flash, const Settings& settings) {
  uint32_t& rows = flash.nand.blocks_per_chip;
  const bool may_add_rows = rows == 0;
  nand::complete_geometry(flash.nand, flash.size_bytes, spare_rule_of(flash), settings);
  while (may_add_rows && rows <= kMaxSegments && flash.nand.blocks() <= nand::kMaxBlocks &&
         !has_room_for_padding(flash)) {
    rows += 1 + rows / 100;
  }
}

void check_geometry(const FlashParameters& flash, const std::string& place) {
  const nand::NandParameters& nand = flash.nand;
  nand::check_geometry(nand, flash.size_bytes, spare_rule_of(flash), place);
  if (nand.page_bytes % flash.sector_bytes != 0 || flash.sectors_per_page() > kMaxSectorsPerPage) {
    refuse(EINVAL, "{}: nand.page must be 1 to {} whole sectors, and {} is not, with sector={}; change one of them",
           place, kMaxSectorsPerPage, nand.page_bytes, flash.sector_bytes);
  }
  if (nand.blocks_per_chip > kMaxSegments || array_of(flash).pages() > nand::kMaxPages) {
    refuse(EFBIG,
           "{}: the host can manage {} sectors, and {} blocks a chip; raise sector or nand.pages_per_block, or give a "
           "smaller size",
           place, nand::kMaxPages, kMaxSegments);
  }
  if (!has_room_for_padding(flash)) {
    refuse(EINVAL, "{}: too little spare flash for garbage collection in such small blocks; raise over_provisioning",
           place);
  }
  if (const uint32_t needed = flash.cluster.first_host + flash.cluster.hosts; needed > nand.boards) {
    refuse(EINVAL, "{}: each host plugs into a board of its own, so these need cluster.boards={} or more, not {}",
           place, needed, nand.boards);
  }
}

nand::NandParameters array_of(const FlashParameters& flash) {
  nand::NandParameters array = flash.nand;
  array.page_bytes = flash.sector_bytes + parity_bytes_for(flash.sector_bytes);
  array.pages_per_block *= flash.sectors_per_page();
  array.program_failure_rate /= flash.sectors_per_page();
  return array;
}

}  // namespace hwfs::device::flash
