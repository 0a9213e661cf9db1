// What is remembered of one directory, so that neither finding a name nor finding room for one needs a scan.
//
// It is built a page at a time from the directory's start, and answers for the pages that it has. A page is the
// sections that are read together: a block, or 4 KiB of a larger one. It does no I/O.
#pragma once

#include "core/posix/gap_tree.h"
#include "core/posix/name_filter.h"
#include "device/base/error.h"

namespace hwfs::posix {

class DirectoryIndex {
 public:
  DirectoryIndex(uint64_t section_count, size_t page_bytes);

  uint64_t section_count() const { return section_count_; }
  uint64_t page_count() const { return divide_up(section_count_, page_sections_); }
  uint64_t page_of(uint64_t section) const { return section / page_sections_; }
  uint64_t position_of(uint64_t page) const { return page * page_sections_ * format::kSectionBytes; }
  size_t bytes_in(uint64_t page) const;

  // Building. The names in the sections that are not damaged can still be found and removed.
  bool is_complete() const { return indexed_sections_ == section_count_; }
  uint64_t next_page() const { return page_of(indexed_sections_); }
  void add_next_page(ConstBytes page);
  void skip_damaged_page(const Error& error);
  const std::optional<Error>& damage() const { return damage_; }

  // Finding.
  uint64_t name_count() const { return name_count_; }
  bool is_empty() const { return is_complete() && name_count_ == 0 && !damage_; }
  std::vector<uint64_t> candidate_pages(std::string_view name) const;
  std::optional<format::DirectoryRecord> find_in(uint64_t page, ConstBytes bytes, std::string_view name) const;
  std::optional<uint64_t> section_with_room(size_t record_bytes) const {
    return gaps_.first_section_with(record_bytes);
  }
  bool is_known_empty(uint64_t section) const { return gaps_.gap_bytes(section) == format::kSectionBytes; }

  // Changes, with the section's bytes as they now are. A name is added only to a complete index, and may begin a
  // section.
  void note_added(std::string_view name, uint64_t section, ConstBytes bytes);
  void note_removed(std::string_view name, uint64_t section, ConstBytes bytes);
  // A filter cannot forget a name, so a page's is made anew once it has many that are gone.
  bool is_stale(uint64_t page) const;
  void refresh(uint64_t page, ConstBytes bytes);

  // A directory of one page needs no filter. One that has outgrown that needs a new index.
  bool has_filter() const { return filter_.has_value(); }
  bool is_outgrown() const { return !filter_ && page_count() > 1; }
  bool is_folded() const { return filter_ && filter_->rows() < full_rows(); }
  bool can_fold() const { return filter_ && filter_->rows() > 1; }
  // The false positives per lookup after another fold, if the pages were full of the shortest records.
  double waste_after_fold() const;
  void fold() { filter_->fold(); }
  size_t size_bytes() const;

 private:
  // That is 32 bits for each of the shortest records, and so one false match in 170,000 pages at worst.
  size_t full_rows() const { return 2 * page_sections_ * format::kSectionBytes; }
  void set_gap(uint64_t section, std::span<const format::DirectoryRecord> records);

  uint64_t section_count_;
  uint64_t page_sections_;
  uint64_t indexed_sections_ = 0;
  uint64_t name_count_ = 0;
  std::optional<NameFilter> filter_;
  std::vector<uint16_t> removed_bytes_;  // For each page, of the records that its filter still has.
  GapTree gaps_;
  std::vector<uint64_t> invalid_sections_;  // In order. Their pages can be read.
  std::optional<Error> damage_;
};

}  // namespace hwfs::posix
