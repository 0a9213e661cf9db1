#include "core/posix/gap_tree.h"

#include <algorithm>
#include <bit>

namespace hwfs::posix {

Gap longest_gap(uint64_t section, std::span<const format::DirectoryRecord> records) {
  uint64_t free_from = section * format::kSectionBytes;
  Gap longest{free_from, 0};
  const auto end_gap_at = [&](uint64_t position) {
    if (position - free_from > longest.size_bytes) longest = {free_from, position - free_from};
  };
  for (const format::DirectoryRecord& record : records) {
    end_gap_at(record.position);
    free_from = record.position + format::record_bytes(record.name.size());
  }
  end_gap_at((section + 1) * format::kSectionBytes);
  return longest;
}

void GapTree::set(uint64_t section, size_t gap_bytes) {
  const auto update = [this](size_t node) { nodes_[node] = std::max(nodes_[2 * node], nodes_[2 * node + 1]); };
  if (section >= leaves()) {
    const std::vector<uint8_t> old = std::exchange(nodes_, std::vector<uint8_t>(2 * std::bit_ceil(section + 1)));
    std::ranges::copy(std::span(old).last(old.size() / 2), &nodes_[leaves()]);
    for (size_t node = leaves() - 1; node > 0; --node) update(node);
  }
  nodes_[leaves() + section] = gap_bytes / kUnitBytes;
  for (size_t node = (leaves() + section) / 2; node > 0; node /= 2) update(node);
}

std::optional<uint64_t> GapTree::first_section_with(size_t gap_bytes) const {
  const auto has_room = [&](size_t node) { return nodes_[node] * kUnitBytes >= gap_bytes; };
  if (nodes_.empty() || !has_room(1)) return std::nullopt;
  size_t node = 1;
  while (node < leaves()) node = has_room(2 * node) ? 2 * node : 2 * node + 1;
  return node - leaves();
}

}  // namespace hwfs::posix
