#include "device/nand/drive_plan.h"

#include <cmath>

#include "device/base/size.h"
#include "device/nand/nand_array.h"

namespace hwfs::device::nand {
namespace {

void scale_down(NandParameters& nand, uint64_t size_bytes, uint64_t fewest_rows, const Settings& settings) {
  const auto halve = [&](std::string_view key, uint32_t& count, uint32_t least) {
    while (!settings.contains(key) && count > least &&
           size_bytes < fewest_rows * nand.chips() * nand.pages_per_block * nand.page_bytes) {
      count /= 2;
    }
  };
  halve("nand.pages_per_block", nand.pages_per_block, 16);
  halve("nand.chips_per_bus", nand.chips_per_bus, 1);
  halve("nand.buses", nand.buses, 2);
}

uint64_t good_blocks(const NandParameters& nand) { return nand.blocks() - count_factory_bad(nand, 0, nand.blocks()); }

bool is_too_large(const NandParameters& nand) { return nand.blocks() > kMaxBlocks || nand.pages() > kMaxPages; }

// The most that the drive can offer when each chip holds back so many blocks.
uint64_t pages_beside(const NandParameters& nand, uint32_t held_blocks) {
  const uint64_t good = good_blocks(nand);
  return (good - std::min(good, uint64_t{nand.chips()} * held_blocks)) * nand.pages_per_block;
}

}  // namespace

void complete_geometry(NandParameters& nand, uint64_t& size_bytes, const SpareRule& rule, const Settings& settings) {
  const uint32_t reserve = rule.reserve_rows;
  size_bytes = round_up(size_bytes, nand.page_bytes);
  if (nand.blocks_per_chip == 0) {
    scale_down(nand, size_bytes, rule.fewest_rows, settings);
    const uint64_t pages = size_bytes / nand.page_bytes;
    const double rows = static_cast<double>(pages) / nand.pages_per_block / nand.chips();
    const double good_rows = std::max(rows * (1 + rule.over_provisioning), rows + rule.working_rows) + reserve;
    nand.blocks_per_chip =
        static_cast<uint32_t>(std::min<double>(std::ceil(good_rows / (1 - nand.factory_bad_share)), kMaxBlocks + 1));
    while (!is_too_large(nand) && static_cast<double>(good_blocks(nand)) < good_rows * nand.chips()) {
      nand.blocks_per_chip += 1 + nand.blocks_per_chip / 1000;
    }
  } else if (size_bytes == 0 && !is_too_large(nand)) {
    const auto pages =
        static_cast<uint64_t>(static_cast<double>(pages_beside(nand, reserve)) / (1 + rule.over_provisioning));
    size_bytes = std::min(pages, pages_beside(nand, reserve + rule.working_rows)) * nand.page_bytes;
  }
}

void check_geometry(const NandParameters& nand, uint64_t size_bytes, const SpareRule& rule, const std::string& place) {
  if (nand.page_bytes % 512 != 0) {
    refuse(EINVAL, "{}: nand.page must be a multiple of 512 bytes, not {}", place, nand.page_bytes);
  }
  if (is_too_large(nand)) {
    refuse(EFBIG,
           "{}: a drive can have {} pages in {} blocks at most; raise nand.page or nand.pages_per_block, or give a "
           "smaller size",
           place, kMaxPages, kMaxBlocks);
  }
  const uint32_t held_blocks = rule.reserve_rows + rule.working_rows;
  const uint64_t most_bytes = pages_beside(nand, held_blocks) * nand.page_bytes;
  if (size_bytes == 0 || size_bytes > most_bytes) {
    refuse(EINVAL,
           "{}: too little spare flash for garbage collection: each chip must keep {} of its {} blocks, which leaves "
           "{} for a size of {}; raise nand.blocks_per_chip, or lower the size or collect.reserve_blocks",
           place, held_blocks, nand.blocks_per_chip, format_size(most_bytes), format_size(size_bytes));
  }
  if (size_bytes % nand.page_bytes != 0) refuse(EINVAL, "{}: the size is not a whole number of pages", place);
}

}  // namespace hwfs::device::nand
