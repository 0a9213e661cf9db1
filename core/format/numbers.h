// The numbers that name things on a volume. Each has its own type, so that one cannot pass for another.
#pragma once

#include <cstdint>

namespace hwfs {

// A block as the engine sees it. Block 0 is never a file's.
enum class BlockNumber : uint32_t { none = 0 };

// A block's place on the device, counted in blocks from the volume's first byte.
enum class DeviceBlock : uint64_t { none = 0 };

enum class SlotNumber : uint32_t { none = 0 };

constexpr uint32_t raw(BlockNumber block) { return static_cast<uint32_t>(block); }
constexpr uint64_t raw(DeviceBlock block) { return static_cast<uint64_t>(block); }
constexpr uint32_t raw(SlotNumber slot) { return static_cast<uint32_t>(slot); }

// These let fmt print the numbers.
constexpr uint32_t format_as(BlockNumber block) { return raw(block); }
constexpr uint64_t format_as(DeviceBlock block) { return raw(block); }
constexpr uint32_t format_as(SlotNumber slot) { return raw(slot); }

constexpr BlockNumber operator+(BlockNumber block, uint64_t count) {
  return static_cast<BlockNumber>(raw(block) + count);
}
constexpr DeviceBlock operator+(DeviceBlock block, uint64_t count) { return DeviceBlock{raw(block) + count}; }

// Adjacent blocks.
struct Extent {
  BlockNumber start = BlockNumber::none;
  uint32_t count = 0;

  constexpr BlockNumber end() const { return start + count; }
  constexpr Extent first(uint64_t blocks) const {
    return {start, blocks < count ? static_cast<uint32_t>(blocks) : count};
  }
  constexpr Extent after(uint32_t blocks) const { return {start + blocks, count - blocks}; }
  static constexpr Extent between(BlockNumber start, BlockNumber end) { return {start, raw(end) - raw(start)}; }
  bool operator==(const Extent&) const = default;
};

}  // namespace hwfs
