#pragma once

#include "device/nand/nand_parameters.h"

namespace hwfs::device::flash {

// docs/flash.md says what each means.
struct BoardParameters {
  uint32_t tags = 128;
  double status_us = 3;
  double decode_us = 4;
  double encode_us = 0.1;
};

struct ClusterParameters {
  uint32_t hosts = 1;
  uint32_t first_host = 0;
  uint32_t lanes = 2;
  double lane_mb_per_s = 1000;
  double hop_us = 0.5;
  uint32_t tokens = 16;
};

struct HostParameters {
  uint32_t tags = 128;
  double software_us = 1.8;
  double pcie_us = 1.5;
  double pcie_mb_per_s = 1320;
  uint64_t write_buffer_bytes = 8 * kMiB;
  bool separate_classes = true;
};

struct CollectionParameters {
  std::string policy = "greedy";
  uint32_t reserve_blocks = 2;
  uint32_t wear_gap = 16;
};

struct ErrorParameters {
  uint32_t bad_bytes = 0;
  double sector_share = 1;
};

struct FlashParameters {
  uint64_t size_bytes = 0;
  double over_provisioning = 0.2;
  uint64_t sector_bytes = 4 * kKiB;
  nand::NandParameters nand{.chips_per_bus = 8,
                            .pages_per_block = 256,
                            .page_bytes = 8 * kKiB,
                            .spare_bytes = 32,
                            .bus_mb_per_s = 200,
                            .command_us = 1,
                            .read_us = 66,
                            .program_us = 415,
                            .erase_us = 3800};
  BoardParameters board;
  ClusterParameters cluster;
  HostParameters host;
  CollectionParameters collect;
  ErrorParameters errors;

  uint32_t sectors_per_page() const { return nand.page_bytes / sector_bytes; }
  uint64_t logical_sectors() const { return size_bytes / sector_bytes; }
};

// The keys are stored in every board file, so none may be renamed or dropped.
Parameters parameters_of(FlashParameters& flash);

// See nand/drive_plan.h.
void complete_geometry(FlashParameters& flash, const Settings& settings);
void check_geometry(const FlashParameters& flash, const std::string& place);

// The NAND as it is stored: each sector, with its parity, is one page of the array.
nand::NandParameters array_of(const FlashParameters& flash);

}  // namespace hwfs::device::flash
