// The first part of the FTL: a map of pages, both ways.
#pragma once

#include <optional>

#include "device/nand/nand_file.h"
#include "device/sparse_array.h"

namespace hwfs::device::ssd {

using LogicalPage = uint32_t;

// Decides which page holds each logical page, while a map is rebuilt at power-on. The highest version wins. Among its
// copies the oldest does, which undoes a garbage collection that was cut short, and gives back the block it had opened.
class CurrentVersions {
 public:
  // True if the page beats all that were offered before.
  bool offer(const nand::StoredPage& page) {
    auto& [version, sequence] = best_.edit(page.spare.logical_page);
    if (page.spare.version != version ? page.spare.version < version : page.sequence >= sequence) return false;
    std::tie(version, sequence) = std::pair(page.spare.version, page.sequence);
    return true;
  }

 private:
  SparseArray<std::pair<uint64_t, uint64_t>> best_;
};

class AddressTranslator {
 public:
  std::optional<nand::Page> find(LogicalPage logical) const { return unpack(physical_of_.get(logical)); }

  // Nothing if the page is invalid.
  std::optional<LogicalPage> owner(nand::Page page) const { return unpack(logical_of_.get(page)); }

  // Advice that the page will soon be looked up.
  void prefetch(LogicalPage logical) const { physical_of_.prefetch(logical); }

  // Advice that these pages will soon be moved. Their entries lie all over a map that no cache holds.
  void prefetch_owners(nand::Page first, uint32_t count) const {
    for (nand::Page page = first; page < first + count; ++page) {
      if (const auto logical = owner(page)) physical_of_.prefetch(*logical);
    }
  }

  // These return the page that has become invalid, if one has.
  std::optional<nand::Page> map(LogicalPage logical, nand::Page page) {
    const auto old = unmap(logical);
    physical_of_.edit(logical) = page + 1;
    logical_of_.edit(page) = logical + 1;
    ++owners_in_chunk_with(page);
    ++mapped_pages_;
    return old;
  }

  std::optional<nand::Page> unmap(LogicalPage logical) {
    const auto old = find(logical);
    if (!old) return old;
    physical_of_.edit(logical) = 0;
    logical_of_.edit(*old) = 0;
    if (--owners_in_chunk_with(*old) == 0) logical_of_.drop_chunk_with(*old);
    --mapped_pages_;
    return old;
  }

  uint64_t mapped_pages() const { return mapped_pages_; }

 private:
  static std::optional<uint32_t> unpack(uint32_t entry) { return entry == 0 ? std::nullopt : std::optional(entry - 1); }
  uint16_t& owners_in_chunk_with(nand::Page page) { return owners_.edit(page / SparseArray<uint32_t>::kChunkItems); }

  // Entries are one too high, so that 0 means "none".
  SparseArray<uint32_t> physical_of_;
  SparseArray<uint32_t> logical_of_;
  SparseArray<uint16_t> owners_;  // Valid entries in each chunk of `logical_of_`, so that an empty chunk can be freed.
  uint64_t mapped_pages_ = 0;
};

}  // namespace hwfs::device::ssd
