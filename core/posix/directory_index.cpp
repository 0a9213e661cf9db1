#include "core/posix/directory_index.h"

namespace hwfs::posix {
namespace {

size_t hash_of(std::string_view name) { return std::hash<std::string_view>{}(name); }

}  // namespace

std::vector<uint64_t> DirectoryIndex::candidates(std::string_view name) const {
  std::vector<uint64_t> found;
  for (auto [match, end] = positions_.equal_range(hash_of(name)); match != end; ++match) found.push_back(match->second);
  return found;
}

void DirectoryIndex::add(std::string_view name, uint64_t position) { positions_.emplace(hash_of(name), position); }

void DirectoryIndex::remove(std::string_view name, uint64_t position) {
  const auto [first, end] = positions_.equal_range(hash_of(name));
  const auto match = std::find_if(first, end, [position](const auto& pair) { return pair.second == position; });
  if (match != end) positions_.erase(match);
}

void DirectoryIndex::set_records(uint64_t section, std::span<const format::DirectoryRecord> records) {
  if (section == gap_bytes_.size()) gap_bytes_.push_back(0);
  uint16_t& gap_bytes = gap_bytes_.at(section);
  sections_by_gap_.erase({gap_bytes, section});
  gap_bytes = longest_gap(section, records).size_bytes;
  if (gap_bytes >= format::record_bytes(1)) sections_by_gap_.emplace(gap_bytes, section);
}

std::optional<uint64_t> DirectoryIndex::section_with_room(size_t record_bytes) const {
  const auto tightest = sections_by_gap_.lower_bound({record_bytes, 0});
  return tightest == sections_by_gap_.end() ? std::nullopt : std::optional(tightest->second);
}

void DirectoryIndex::add_damaged_section(const Error& error) {
  gap_bytes_.push_back(0);
  damage_ = error;
}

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

}  // namespace hwfs::posix
