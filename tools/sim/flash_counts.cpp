#include "tools/sim/flash_counts.h"

namespace hwfs::sim {
namespace {

using device::Statistics;

uint64_t count_of(const Statistics& drive, std::string_view key) {
  for (const auto& [name, value] : drive.values) {
    if (name == key) return std::get<uint64_t>(value);
  }
  return 0;
}

void gather_drives(const Statistics& part, std::vector<Statistics>& drives) {
  if (count_of(part, "flash.page_bytes") != 0) return drives.push_back(part);
  for (const Statistics& member : part.members) gather_drives(member, drives);
}

std::vector<Statistics> drives_of(const device::Device& device) {
  Statistics system;
  device.report(system);
  std::vector<Statistics> drives;
  gather_drives(system, drives);
  return drives;
}

}  // namespace

std::optional<FlashCounts> count_flash(const device::Device& device) {
  const std::vector<Statistics> drives = drives_of(device);
  if (drives.empty()) return std::nullopt;
  FlashCounts counts;
  for (const Statistics& drive : drives) {
    counts.host_bytes += count_of(drive, "controller.bytes_written");
    counts.programmed_bytes += count_of(drive, "flash.pages_programmed") * count_of(drive, "flash.page_bytes");
    counts.pages_programmed += count_of(drive, "flash.pages_programmed");
    counts.pages_copied += count_of(drive, "flash.pages_copied");
    counts.collections += count_of(drive, "flash.collections");
    counts.erases += count_of(drive, "flash.blocks_erased");
    counts.blocks += count_of(drive, "flash.blocks");
  }
  return counts;
}

uint64_t flash_page_bytes(const device::Device& device) {
  uint64_t largest = 0;
  for (const Statistics& drive : drives_of(device)) largest = std::max(largest, count_of(drive, "flash.page_bytes"));
  return largest;
}

double FlashCounts::write_amplification() const {
  return device::share(static_cast<double>(programmed_bytes), static_cast<double>(host_bytes));
}

double FlashCounts::erases_per_block() const {
  return device::share(static_cast<double>(erases), static_cast<double>(blocks));
}

FlashCounts FlashCounts::since(const FlashCounts& earlier) const {
  return {.host_bytes = host_bytes - earlier.host_bytes,
          .programmed_bytes = programmed_bytes - earlier.programmed_bytes,
          .pages_programmed = pages_programmed - earlier.pages_programmed,
          .pages_copied = pages_copied - earlier.pages_copied,
          .collections = collections - earlier.collections,
          .erases = erases - earlier.erases,
          .blocks = blocks};
}

}  // namespace hwfs::sim
