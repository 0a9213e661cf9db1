// What is remembered of one directory, so that neither finding a name nor finding room for one needs a scan.
#pragma once

#include <optional>
#include <set>
#include <unordered_map>

#include "core/format/directory.h"

namespace hwfs::posix {

class DirectoryIndex {
 public:
  // Names are kept as hashes, so a position is only a candidate until its record has been read.
  std::vector<uint64_t> candidates(std::string_view name) const;
  void add(std::string_view name, uint64_t position);
  void remove(std::string_view name, uint64_t position);
  size_t name_count() const { return positions_.size(); }

  // Notes the longest gap between a section's records. It may be the section after the last.
  void set_records(uint64_t section, std::span<const format::DirectoryRecord> records);
  std::optional<uint64_t> section_with_room(size_t record_bytes) const;
  uint64_t section_count() const { return gap_bytes_.size(); }

  // The names in the other sections can still be found and removed.
  void add_damaged_section(const Error& error);
  const std::optional<Error>& damage() const { return damage_; }
  bool is_empty() const { return positions_.empty() && !damage_; }

 private:
  std::unordered_multimap<size_t, uint64_t> positions_;
  std::vector<uint16_t> gap_bytes_;
  std::set<std::pair<uint16_t, uint64_t>> sections_by_gap_;
  std::optional<Error> damage_;
};

struct Gap {
  uint64_t position;
  size_t size_bytes;
};

Gap longest_gap(uint64_t section, std::span<const format::DirectoryRecord> records);

}  // namespace hwfs::posix
