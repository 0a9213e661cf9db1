#include "tests/fuzz/patcher.h"

#include "device/base/crc32c.h"
#include "tests/fuzz/fuzz.h"

namespace hwfs::fuzz {
namespace {

struct Patch {
  uint16_t word;
  uint8_t words_after;
  uint8_t way;
  uint32_t value;
};

}  // namespace

Patcher::Patcher(const test::MemoryImage& original, std::span<const Region> regions) {
  for (size_t index = 0; index < regions.size(); ++index) {
    const ByteVector bytes = read_region(original, regions[index]);
    const uint64_t start = regions[index].offset_bytes;
    for (size_t at = 0; at < bytes.size(); at += sizeof(uint32_t)) {
      const auto value = load<uint32_t>(bytes, at);
      if (value != 0 && value != UINT32_MAX) words_.push_back({index, start + at, start + bytes.size(), value});
    }
  }
}

std::vector<size_t> Patcher::apply(ConstBytes input, test::MemoryImage& image) const {
  std::vector<size_t> touched;
  while (!input.empty()) {
    const auto patch = take<Patch>(input);
    const Word& word = words_[patch.word % words_.size()];
    const uint64_t skipped_words = patch.words_after < 128 ? 0 : patch.words_after % 16;
    const uint64_t offset_bytes = std::min(word.offset_bytes + 4 * skipped_words, word.region_end_bytes - 4);
    const auto old = load<uint32_t>(read_region(image, {offset_bytes, 4}));
    const std::array<uint32_t, 5> values = {old + static_cast<int8_t>(patch.value), patch.value, patch.value % 64,
                                            old ^ 1U << patch.value % 32, words_[patch.value % words_.size()].value};
    image.write(offset_bytes, bytes_of(values[patch.way % values.size()]));
    if (std::ranges::count(touched, word.region) == 0) touched.push_back(word.region);
  }
  return touched;
}

std::string Patcher::no_change() { return std::string(4 * sizeof(Patch), '\0'); }

ByteVector read_region(const test::MemoryImage& image, Region region) {
  ByteVector bytes(region.length_bytes);
  image.read(region.offset_bytes, bytes);
  return bytes;
}

void reseal(test::MemoryImage& image, Region region) {
  ByteVector bytes = read_region(image, region);
  seal(bytes, load<uint32_t>(bytes));
  image.write(region.offset_bytes, bytes);
}

}  // namespace hwfs::fuzz
