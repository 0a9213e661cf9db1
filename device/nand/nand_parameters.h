#pragma once

#include "device/base/bytes.h"
#include "device/system/parameter.h"

namespace hwfs::device::nand {

// Neighbouring chips are on different buses. Blocks are numbered chip by chip, and pages block by block.
using Chip = uint32_t;
using Block = uint32_t;
using Page = uint32_t;

constexpr uint64_t kMaxPages = UINT32_MAX - 1;
constexpr uint64_t kMaxBlocks = 1 << 24;

// docs/devices.md says what each means.
struct NandParameters {
  uint32_t buses = 8;
  uint32_t chips_per_bus = 4;
  uint32_t blocks_per_chip = 0;  // 0 leaves it to whoever uses the NAND.
  uint32_t pages_per_block = 128;
  uint64_t page_bytes = 4 * kKiB;
  uint64_t spare_bytes = 128;
  double bus_mb_per_s = 40;
  double command_us = 0.2;
  double read_us = 25;
  double program_us = 220;
  double erase_us = 1500;
  bool reads_first = true;
  double factory_bad_share = 0;
  double program_failure_rate = 0;
  uint32_t endurance = 100'000;
  uint32_t seed = 1;
  uint32_t boards = 1;  // Of a cluster. Each has all these buses.

  uint32_t chips() const { return boards * buses * chips_per_bus; }
  uint64_t blocks() const { return uint64_t{chips()} * blocks_per_chip; }
  uint64_t pages() const { return blocks() * pages_per_block; }

  Block block_at(Chip chip, uint32_t row) const { return chip * blocks_per_chip + row; }
  Page first_page(Block block) const { return block * pages_per_block; }
  Block block_of(Page page) const { return page / pages_per_block; }
  Chip chip_of(Block block) const { return block / blocks_per_chip; }
  uint32_t row_of(Block block) const { return block % blocks_per_chip; }
};

inline Parameters parameters_of(NandParameters& nand) {
  return {{"nand.buses", &nand.buses, 1, 64, kFixed},
          {"nand.chips_per_bus", &nand.chips_per_bus, 1, 64, kFixed},
          {"nand.blocks_per_chip", &nand.blocks_per_chip, 0, kMaxBlocks, kFixed},
          {"nand.pages_per_block", &nand.pages_per_block, 2, 4096, kFixed},
          {"nand.page", &nand.page_bytes, 512, 64 * kKiB, kFixed},
          {"nand.factory_bad_share", &nand.factory_bad_share, 0, 0.5, kFixed},
          {"nand.seed", &nand.seed, 0, UINT32_MAX, kFixed},
          {"nand.spare", &nand.spare_bytes, 32, 8 * kKiB},
          {"nand.bus_mb_per_s", &nand.bus_mb_per_s, 0.1, 1e6},
          {"nand.command_us", &nand.command_us, 0, 1e6},
          {"nand.read_us", &nand.read_us, 0, 1e6},
          {"nand.program_us", &nand.program_us, 0, 1e6},
          {"nand.erase_us", &nand.erase_us, 0, 1e6},
          {"nand.reads_first", &nand.reads_first},
          {"nand.program_failure_rate", &nand.program_failure_rate, 0, 1},
          {"nand.endurance", &nand.endurance, 1, 1e9}};
}

}  // namespace hwfs::device::nand
