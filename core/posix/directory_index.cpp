#include "core/posix/directory_index.h"

#include <algorithm>

namespace hwfs::posix {

using format::decode_section;
using format::DirectoryRecord;
using format::kSectionBytes;

DirectoryIndex::DirectoryIndex(uint64_t section_count, size_t page_bytes)
    : section_count_(section_count), page_sections_(page_bytes / kSectionBytes) {
  if (page_count() > 1) filter_.emplace(full_rows(), page_count());
}

size_t DirectoryIndex::bytes_in(uint64_t page) const {
  return std::min(page_sections_, section_count_ - page * page_sections_) * kSectionBytes;
}

void DirectoryIndex::add_next_page(ConstBytes page) {
  for (; !page.empty(); page = page.subspan(kSectionBytes), ++indexed_sections_) {
    try {
      const auto records = decode_section(page.first(kSectionBytes), indexed_sections_ * kSectionBytes);
      for (const DirectoryRecord& record : records) {
        if (filter_) filter_->add(next_page(), record.name);
      }
      set_gap(indexed_sections_, records);
      name_count_ += records.size();
    } catch (const Error& error) {
      invalid_sections_.push_back(indexed_sections_);
      damage_ = error;
    }
  }
}

void DirectoryIndex::skip_damaged_page(const Error& error) {
  indexed_sections_ += bytes_in(next_page()) / kSectionBytes;
  damage_ = error;
}

std::vector<uint64_t> DirectoryIndex::candidate_pages(std::string_view name) const {
  return filter_ ? filter_->pages_matching(name) : std::vector<uint64_t>(name_count_ > 0 ? 1 : 0);
}

std::optional<DirectoryRecord> DirectoryIndex::find_in(uint64_t page, ConstBytes bytes, std::string_view name) const {
  for (uint64_t section = page * page_sections_; !bytes.empty(); ++section, bytes = bytes.subspan(kSectionBytes)) {
    if (std::ranges::binary_search(invalid_sections_, section)) continue;
    if (const auto record = format::find_record(bytes.first(kSectionBytes), section * kSectionBytes, name))
      return record;
  }
  return std::nullopt;
}

void DirectoryIndex::note_added(std::string_view name, uint64_t section, ConstBytes bytes) {
  require(is_complete());
  indexed_sections_ = section_count_ = std::max(section_count_, section + 1);
  if (filter_) filter_->add(page_of(section), name);
  set_gap(section, decode_section(bytes, section * kSectionBytes));
  ++name_count_;
}

void DirectoryIndex::note_removed(std::string_view name, uint64_t section, ConstBytes bytes) {
  if (section >= indexed_sections_) return;
  set_gap(section, decode_section(bytes, section * kSectionBytes));
  --name_count_;
  if (!filter_) return;
  if (page_of(section) >= removed_bytes_.size()) removed_bytes_.resize(page_of(section) + 1);
  removed_bytes_[page_of(section)] += format::record_bytes(name.size());
}

bool DirectoryIndex::is_stale(uint64_t page) const {
  return page < removed_bytes_.size() && removed_bytes_[page] >= page_sections_ * kSectionBytes / 2;
}

void DirectoryIndex::refresh(uint64_t page, ConstBytes bytes) {
  filter_->clear(page);
  removed_bytes_[page] = 0;
  for (uint64_t section = page * page_sections_; !bytes.empty(); ++section, bytes = bytes.subspan(kSectionBytes)) {
    if (std::ranges::binary_search(invalid_sections_, section)) continue;
    for (const DirectoryRecord& record : decode_section(bytes.first(kSectionBytes), section * kSectionBytes))
      filter_->add(page, record.name);
  }
}

double DirectoryIndex::waste_after_fold() const {
  const uint64_t names = page_sections_ * kSectionBytes / format::record_bytes(1);
  return static_cast<double>(page_count()) * NameFilter::false_match_rate(filter_->rows() / 2, names);
}

size_t DirectoryIndex::size_bytes() const {
  return (filter_ ? filter_->size_bytes() : 0) + gaps_.size_bytes() + removed_bytes_.capacity() * sizeof(uint16_t) +
         invalid_sections_.capacity() * sizeof(uint64_t);
}

void DirectoryIndex::set_gap(uint64_t section, std::span<const DirectoryRecord> records) {
  gaps_.set(section, longest_gap(section, records).size_bytes);
}

}  // namespace hwfs::posix
