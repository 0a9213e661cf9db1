// Reads a fuzzer's input as changes to the words of a valid image. Stored structures are mostly zeros and refer to
// each other, so this reaches much further than changing their bytes at random.
#pragma once

#include "tests/support/memory_image.h"

namespace hwfs::fuzz {

struct Region {
  uint64_t offset_bytes = 0;
  uint64_t length_bytes = 0;
};

class Patcher {
 public:
  // Patches fall on or soon after the words of these regions that are not zero, or zero inverted as in a snapshot's
  // copy.
  Patcher(const test::MemoryImage& original, std::span<const Region> regions);

  // Returns the regions that it touched, by index.
  std::vector<size_t> apply(ConstBytes input, test::MemoryImage& image) const;

  // An input that changes nothing.
  static std::string no_change();

 private:
  struct Word {
    size_t region;
    uint64_t offset_bytes;
    uint64_t region_end_bytes;
    uint32_t value;
  };

  std::vector<Word> words_;
};

ByteVector read_region(const test::MemoryImage& image, Region region);

// Makes the CRC of a sealed structure right again.
void reseal(test::MemoryImage& image, Region region);

}  // namespace hwfs::fuzz
