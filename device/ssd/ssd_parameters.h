#pragma once

#include "device/nand/nand_parameters.h"
#include "device/sata/sata_parameters.h"

namespace hwfs::device::ssd {

// docs/devices.md says what each means.
struct CollectionParameters {
  std::string policy = "greedy";
  uint32_t reserve_blocks = 1;
  uint32_t candidates = 1024;
  uint32_t idle_free_blocks = 3;
  double idle_after_ms = 100;
  uint32_t wear_gap = 16;
};

struct ControllerParameters {
  double read_us = 4;
  double write_us = 4;
  double latency_us = 10;
  double mb_per_s = 1600;
  uint64_t write_buffer_bytes = 8 * kMiB;
  uint64_t read_ahead_bytes = 512 * kKiB;
  uint64_t map_cache_bytes = 0;
  uint32_t map_segment_pages = 1;
  bool trim = true;
};

struct SsdParameters {
  uint64_t size_bytes = 0;
  double over_provisioning = 0.2;
  std::string interface = "sata";
  sata::SataParameters sata;
  ControllerParameters controller;
  CollectionParameters collect;
  nand::NandParameters nand;

  uint64_t logical_pages() const { return size_bytes / nand.page_bytes; }
};

Parameters parameters_of(SsdParameters& ssd);

// See nand/drive_plan.h.
void complete_geometry(SsdParameters& ssd, const Settings& settings);
void check_geometry(const SsdParameters& ssd, const std::string& place);

inline const nand::NandParameters& array_of(const SsdParameters& ssd) { return ssd.nand; }

}  // namespace hwfs::device::ssd
