// Which pages of a directory may hold a name: a Bloom filter for each page, stored bit-sliced.
//
// A row holds the same bit of every page's filter, so a search ANDs eight rows and tests 64 pages in each step. Unlike
// a hash table, it grows without the names, and it can shrink without them too, at the price of more false matches.
#pragma once

#include <array>
#include <string_view>
#include <vector>

#include "device/base/bytes.h"

namespace hwfs::posix {

class NameFilter {
 public:
  // `rows` is a power of two, up to 65,536. Room for `expected_pages` is made in few steps, as they are reached.
  NameFilter(size_t rows, uint64_t expected_pages) : rows_(rows), expected_pages_(expected_pages) {}

  void add(uint64_t page, std::string_view name);
  void clear(uint64_t page);
  // In order. Every page that the name was added to is among them.
  std::vector<uint64_t> pages_matching(std::string_view name) const;

  static double false_match_rate(size_t rows, uint64_t names_in_page);

  // Halves the rows, and so the memory. There must be two at least.
  void fold();
  size_t rows() const { return rows_; }
  size_t size_bytes() const { return size_bytes_; }

 private:
  // The rows of up to 4,096 consecutive pages, so that growing never copies much.
  struct Tile {
    size_t row_bytes = 0;
    std::vector<uint8_t> bits;
  };

  std::array<size_t, 8> rows_of(std::string_view name) const;
  Tile& tile_with(uint64_t page);
  void widen(Tile& tile, size_t row_bytes);
  void replace(Tile& tile, Tile replacement);

  size_t rows_;
  uint64_t expected_pages_;
  std::vector<Tile> tiles_;
  size_t size_bytes_ = 0;
};

}  // namespace hwfs::posix
