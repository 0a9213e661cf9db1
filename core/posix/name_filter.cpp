#include "core/posix/name_filter.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

namespace hwfs::posix {
namespace {

constexpr uint64_t kTilePages = 4096;
constexpr size_t kWordBytes = sizeof(uint64_t);

// Rows are of any length, and are worked on a word at a time. So a tile ends with a word of padding.
uint64_t word_at(const uint8_t* bits, size_t offset) {
  uint64_t word = 0;
  std::memcpy(&word, &bits[offset], kWordBytes);
  return word;
}

uint64_t first_bytes_mask(size_t count) { return count >= kWordBytes ? UINT64_MAX : (uint64_t{1} << 8 * count) - 1; }

}  // namespace

std::array<size_t, 8> NameFilter::rows_of(std::string_view name) const {
  const uint64_t hash = std::hash<std::string_view>{}(name);
  const uint64_t product = (hash ^ hash >> 31) * 0x9e3779b97f4a7c15;
  const auto parts = std::bit_cast<std::array<uint16_t, 8>>(std::array{hash, product ^ product >> 32});
  std::array<size_t, 8> rows{};
  std::ranges::transform(parts, rows.begin(), [this](uint16_t part) { return part & (rows_ - 1); });
  return rows;
}

void NameFilter::add(uint64_t page, std::string_view name) {
  Tile& tile = tile_with(page);
  for (const size_t row : rows_of(name)) tile.bits[row * tile.row_bytes + page % kTilePages / 8] |= 1U << page % 8;
}

void NameFilter::clear(uint64_t page) {
  Tile& tile = tile_with(page);
  for (size_t row = 0; row < rows_; ++row) tile.bits[row * tile.row_bytes + page % kTilePages / 8] &= ~(1U << page % 8);
}

std::vector<uint64_t> NameFilter::pages_matching(std::string_view name) const {
  const std::array<size_t, 8> rows = rows_of(name);
  std::vector<uint64_t> pages;
  for (size_t number = 0; number < tiles_.size(); ++number) {
    const Tile& tile = tiles_[number];
    std::array<const uint8_t*, 8> starts{};
    std::ranges::transform(rows, starts.begin(), [&](size_t row) { return tile.bits.data() + row * tile.row_bytes; });
    for (size_t at = 0; at < tile.row_bytes; at += kWordBytes) {
      // In a large filter the time goes in cache misses, and five rows rule out nearly every page.
      const auto word = [&](size_t row) { return word_at(starts[row], at); };
      uint64_t matches = word(0) & word(1) & word(2) & word(3) & word(4);
      if (matches != 0) matches &= word(5) & word(6) & word(7) & first_bytes_mask(tile.row_bytes - at);
      for (; matches != 0; matches &= matches - 1)
        pages.push_back(number * kTilePages + 8 * at + std::countr_zero(matches));
    }
  }
  return pages;
}

double NameFilter::false_match_rate(size_t rows, uint64_t names_in_page) {
  return std::pow(1 - std::exp(-8 * static_cast<double>(names_in_page) / static_cast<double>(rows)), 8);
}

void NameFilter::fold() {
  rows_ /= 2;
  for (Tile& tile : tiles_) {
    const size_t half_bytes = rows_ * tile.row_bytes;
    std::vector<uint8_t> bits(half_bytes + kWordBytes);
    for (size_t at = 0; at < half_bytes; at += kWordBytes) {
      const uint64_t merged = word_at(tile.bits.data(), at) | word_at(tile.bits.data(), half_bytes + at);
      std::memcpy(&bits[at], &merged, kWordBytes);
    }
    replace(tile, {tile.row_bytes, std::move(bits)});
  }
}

NameFilter::Tile& NameFilter::tile_with(uint64_t page) {
  const size_t number = page / kTilePages;
  if (number >= tiles_.size()) tiles_.resize(number + 1);
  Tile& tile = tiles_[number];
  if (page % kTilePages < 8 * tile.row_bytes) return tile;
  const uint64_t pages = page < expected_pages_ ? expected_pages_ - number * kTilePages : page % kTilePages * 9 / 8 + 1;
  widen(tile, divide_up(std::min(pages, kTilePages), 8));
  return tile;
}

void NameFilter::widen(Tile& tile, size_t row_bytes) {
  std::vector<uint8_t> bits(rows_ * row_bytes + kWordBytes);
  for (size_t row = 0; row < rows_ && tile.row_bytes > 0; ++row)
    std::memcpy(&bits[row * row_bytes], &tile.bits[row * tile.row_bytes], tile.row_bytes);
  replace(tile, {row_bytes, std::move(bits)});
}

void NameFilter::replace(Tile& tile, Tile replacement) {
  size_bytes_ += replacement.bits.size() - tile.bits.size();
  tile = std::move(replacement);
}

}  // namespace hwfs::posix
