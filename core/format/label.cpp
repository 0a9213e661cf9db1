#include "core/format/label.h"

#include "core/format/layout.h"
#include "core/format/shape.h"
#include "device/base/size.h"

namespace hwfs::format {
namespace {

constexpr uint32_t kWidestSuperblockBlocks = 64;
constexpr uint32_t kSmallestJournalHalfBlocks = 48;
constexpr uint64_t kLargestTablePieceBytes = kMiB;
constexpr uint64_t kLargestMapBytes = 4 * kMiB;
constexpr uint64_t kGrowthFactor = 1024;

uint64_t smallest_block_bytes(Profile profile) { return profile == Profile::posix ? kKiB : 64; }

bool is_block_size(Profile profile, uint64_t bytes) {
  return std::has_single_bit(bytes) && bytes >= smallest_block_bytes(profile) && bytes <= kLargestBlockBytes;
}

bool is_superblock_width(uint32_t blocks) { return blocks >= 4 && blocks <= kWidestSuperblockBlocks; }

bool has_usable_space(const Label& label) {
  return Layout(label, label.size_bytes).block_count() >= Shape(label).smallest_block_count();
}

// The engine must be able to number every block, and the map must have a bit for every table block.
bool is_addressable(const Label& label) { return label.size_bytes <= Layout::largest_size_bytes(label); }

}  // namespace

Label with_size(Label label, uint64_t size_bytes) {
  label.size_bytes = round_down(size_bytes, label.block_bytes);
  if (label.profile == Profile::classic) return label;
  const uint64_t blocks = size_bytes / label.block_bytes;
  label.journal_half_blocks = journal_half_blocks_for(size_bytes, label.block_bytes);
  label.table_piece_blocks = divide_up(size_bytes < 64 * kMiB ? 16 * kKiB : 128 * kKiB, label.block_bytes);
  const uint64_t grown_blocks = std::min<uint64_t>(std::min<uint64_t>(blocks, UINT32_MAX) * kGrowthFactor, UINT32_MAX);
  const uint64_t table_blocks = divide_up(grown_blocks, checksums_per_block(label.block_bytes));
  label.map_blocks = std::max<uint64_t>(1, divide_up(table_blocks, map_bits_per_block(label.block_bytes)));
  return label;
}

bool has_valid_geometry(const Label& label) {
  if (label.profile != Profile::posix && label.profile != Profile::classic) return false;
  if (!is_block_size(label.profile, label.block_bytes) || !is_superblock_width(label.superblock_blocks)) return false;
  const auto within = [&](uint64_t blocks, uint64_t fewest, uint64_t most_bytes) {
    return label.profile == Profile::classic ? blocks == 0
                                             : blocks >= fewest && blocks * label.block_bytes <= most_bytes;
  };
  return within(label.journal_half_blocks, kSmallestJournalHalfBlocks, kLargestJournalHalfBytes) &&
         within(label.table_piece_blocks, 1, kLargestTablePieceBytes) &&
         within(label.map_blocks, 1, kLargestMapBytes) && is_addressable(label) && has_usable_space(label);
}

// The second term covers one operation on a badly fragmented volume; the third lets operations share a commit.
uint32_t journal_half_blocks_for(uint64_t size_bytes, uint32_t block_bytes) {
  return kSmallestJournalHalfBlocks + std::min(size_bytes / 32, 4 * kMiB) / block_bytes +
         std::min(size_bytes / 256, 32 * kMiB) / block_bytes;
}

decltype(Label::name) encode_name(std::string_view name) {
  constexpr size_t kLongestBytes = sizeof(Label::name);
  if (name.size() > kLongestBytes)
    refuse(EINVAL, "the volume's name is {} bytes long; choose one of at most {}", name.size(), kLongestBytes);
  return text_field<kLongestBytes>(name);
}

Label plan_label(const VolumePlan& plan) {
  if (!is_block_size(plan.profile, plan.block_bytes)) {
    refuse(EINVAL, "a {} volume cannot have {}-byte blocks; choose a power of two from {} to {}",
           profile_name(plan.profile), plan.block_bytes, format_size(smallest_block_bytes(plan.profile)),
           format_size(kLargestBlockBytes));
  }
  if (!is_superblock_width(plan.superblock_blocks)) {
    refuse(EINVAL, "the superblock must be from 4 to {} blocks wide", kWidestSuperblockBlocks);
  }
  Label label{.profile = plan.profile,
              .block_bytes = static_cast<uint32_t>(plan.block_bytes),
              .superblock_blocks = plan.superblock_blocks,
              .owner_uid = plan.owner_uid,
              .owner_gid = plan.owner_gid,
              .created_seconds = plan.created_seconds,
              .uuid = plan.uuid,
              .name = encode_name(plan.name)};
  label = with_size(label, plan.size_bytes);
  if (!is_addressable(label)) {
    refuse(EFBIG, "{} is too large for {} blocks, which reach {}; choose a larger block or a smaller size",
           format_size(plan.size_bytes), format_size(plan.block_bytes), format_size(plan.block_bytes << 32));
  }
  if (!has_usable_space(label)) {
    uint64_t enough_bytes = 64 * kKiB;
    while (!has_usable_space(with_size(label, enough_bytes))) enough_bytes += 64 * kKiB;
    refuse(ENOSPC, "{} is too small for a {} volume with {} blocks; give a size of at least {}K",
           format_size(plan.size_bytes), profile_name(plan.profile), format_size(plan.block_bytes),
           enough_bytes / kKiB);
  }
  return label;
}

Label decode_label(ConstBytes bytes) {
  if (!is_sealed(bytes, kLabelMagic)) fail_damaged("the label fails its checksum");
  const auto label = load<Label>(bytes);
  if (label.version > kVersion) {
    refuse(ENOTSUP, "the volume has format version {}, and this program reads version {}; use a newer HWFS",
           label.version, kVersion);
  }
  if (const uint32_t unknown = label.incompatible_features & ~kKnownIncompatibleFeatures; unknown != 0) {
    refuse(ENOTSUP, "the volume uses incompatible features ({:#x}) that this program does not know; use a newer HWFS",
           unknown);
  }
  if (label.version == 0 || !has_valid_geometry(label)) fail_damaged("the label describes an impossible volume");
  return label;
}

std::string_view profile_name(Profile profile) { return profile == Profile::posix ? "posix" : "classic"; }

}  // namespace hwfs::format
