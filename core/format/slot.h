// The superblock's header, and the slot that describes one file.
#pragma once

#include "core/format/shape.h"

namespace hwfs::format {

struct SuperblockHeader {
  uint32_t magic = magic_word("HWSB");
  BlockNumber freelist = BlockNumber::none;
  uint32_t free_blocks = 0;
  uint32_t slot_count = 0;  // Slots from this number up have never been used.
  uint32_t file_count = 0;  // Slots in use, from the first file slot up.
  SlotNumber free_slots = SlotNumber::none;
  SlotNumber orphans = SlotNumber::none;
  uint32_t protected_files = 0;  // Immutable or append-only.
};
static_assert(sizeof(SuperblockHeader) == 32);

// One block of a file. The mark tells a preallocated block from a written one, and a lost block from a hole.
struct Pointer {
  BlockNumber block = BlockNumber::none;
  bool marked = false;

  bool has_block() const { return block != BlockNumber::none; }
  bool is_hole() const { return !has_block() && !marked; }
  bool is_lost() const { return !has_block() && marked; }
  bool is_written() const { return has_block() && !marked; }
  bool is_unwritten() const { return has_block() && marked; }
  // To a seek, a lost range is data, so that a copy meets its error instead of taking it for a hole.
  bool is_data() const { return is_written() || is_lost(); }

  // What stands `blocks` further on in an extent that starts with this pointer.
  Pointer advanced(uint64_t blocks) const { return {has_block() ? block + blocks : block, marked}; }
  bool operator==(const Pointer&) const = default;
};

struct Time {
  int64_t seconds = 0;
  uint32_t nanoseconds = 0;
  auto operator<=>(const Time&) const = default;
};

// Seconds are split in two words, so that a time takes 12 bytes.
class StoredTime {
 public:
  StoredTime() = default;
  StoredTime(Time time)
      : seconds_(std::bit_cast<std::array<uint32_t, 2>>(time.seconds)), nanoseconds_(time.nanoseconds) {}
  Time get() const { return {std::bit_cast<int64_t>(seconds_), nanoseconds_}; }

 private:
  std::array<uint32_t, 2> seconds_{};
  uint32_t nanoseconds_ = 0;
};

// The flags of chattr(1), with the values that Linux gives them.
constexpr uint32_t kImmutable = 0x10;
constexpr uint32_t kAppendOnly = 0x20;
constexpr uint32_t kNoDump = 0x40;
constexpr uint32_t kNoAccessTime = 0x80;
constexpr uint32_t kKnownFileFlags = kImmutable | kAppendOnly | kNoDump | kNoAccessTime;

// The part of a slot that the engine keeps for the POSIX layer.
struct Attributes {
  uint32_t flags = 0;
  SlotNumber parent = SlotNumber::none;  // Exact for a directory; for other files, where they were last named.
  uint32_t mode = 0;
  uint32_t link_count = 0;
  uint32_t uid = 0;
  uint32_t gid = 0;
  uint32_t device_major = 0;
  uint32_t device_minor = 0;
  StoredTime accessed, modified, changed, born;
  std::array<char, 60> short_target{};  // A symbolic link's target, if it fits.
  std::array<uint8_t, 20> spare{};

  bool is_immutable() const { return (flags & kImmutable) != 0; }
  bool is_protected() const { return (flags & (kImmutable | kAppendOnly)) != 0; }
};
static_assert(sizeof(Attributes) == 160);

// The contents of a metadata file are cached and journalled; those of a data file are not.
enum class SlotKind : uint8_t { free = 0, data = 1, metadata = 2 };

// Why a slot is on the orphan list.
enum class Orphan : uint8_t { no = 0, truncating = 1, unlinked = 2 };

using ShortName = std::array<char, 8>;
constexpr uint32_t kDirectPointers = 12;
constexpr uint32_t kClassicSlotBytes = 32;

struct Slot {
  ShortName name{};
  uint64_t length_bytes = 0;
  BlockNumber root_inode = BlockNumber::none;
  BlockNumber root_double_indirect = BlockNumber::none;
  SlotKind kind = SlotKind::free;
  Orphan orphan = Orphan::no;
  uint16_t spare = 0;
  SlotNumber next = SlotNumber::none;  // In the free-slot list or the orphan list.
  // A classic slot ends here.
  uint32_t generation = 0;
  uint32_t block_count = 0;  // Pointer blocks included.
  SlotNumber attribute_file = SlotNumber::none;
  uint16_t direct_marks = 0;
  uint16_t more_spare = 0;
  std::array<BlockNumber, kDirectPointers> direct{};
  Attributes attributes;

  Pointer direct_pointer(size_t index) const { return {direct[index], (direct_marks >> index & 1) != 0}; }
  void set_direct_pointer(size_t index, Pointer pointer);
};
static_assert(sizeof(Slot) == 256 && offsetof(Slot, generation) == kClassicSlotBytes);

// These throw damage if a field cannot be right on a volume of `block_count` blocks.
SuperblockHeader decode_superblock_header(ConstBytes bytes, const Shape& shape, uint32_t block_count);
Slot decode_slot(ConstBytes bytes, SlotNumber number, const Shape& shape, uint32_t block_count);

// True if a file or a list may own these blocks.
inline bool is_allocatable(Extent extent, const Shape& shape, uint32_t block_count) {
  return extent.start >= shape.first_free_block() && uint64_t{raw(extent.start)} + extent.count <= block_count;
}

}  // namespace hwfs::format
