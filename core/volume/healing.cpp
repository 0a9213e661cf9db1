// Healing the engine's blocks. The checksum table, as its newest copy has it, says which copy of a block is good.
#include "core/volume/journalled_volume.h"

namespace hwfs::volume {
namespace {

// Empty if there is none.
ConstBytes good_copy(const Copies& copies, std::optional<uint32_t> checksum) {
  const auto good = std::ranges::find_if(
      copies, [&](const Copy& copy) { return !copy.bytes.empty() && crc32c(copy.bytes) == checksum; });
  return good != copies.end() ? good->bytes : ConstBytes();
}

ConstBytes readable_copy(const Copies& copies) {
  const auto readable = std::ranges::find_if(copies, [](const Copy& copy) { return !copy.bytes.empty(); });
  return readable != copies.end() ? readable->bytes : ConstBytes();
}

// Of two that differ and both match the checksum, nothing says which is right, so neither is overwritten.
void repair_block(Healer& healer, Copies copies, ConstBytes good, BlockNumber number) {
  const auto is_bad = [&](const Copy& copy) {
    return !copy.equals(good) && (copy.bytes.empty() || crc32c(copy.bytes) != crc32c(good));
  };
  if (std::ranges::none_of(copies, is_bad)) return;
  std::erase_if(copies, std::not_fn(is_bad));
  healer.repair(copies, good, fmt::format("block {}", number));
}

}  // namespace

void JournalledVolume::heal(Extent extent, DeviceBlock address, Bytes into, const Error& error, bool is_sure) {
  Healer& healer = disk().healer;
  const size_t block_bytes = shape().block_bytes;
  const bool has_others = healer.is_mirrored() && !disk().is_overlaid(address);
  if (!has_others && (!is_sure || error.kind() != ErrorKind::damage)) throw Error(error);
  disk().may_defer = false;
  const std::vector<std::optional<uint32_t>> checksums = checksums_.newest(extent);
  const std::vector<Copies> blocks = has_others ? healer.read_blocks({address, extent.count}) : std::vector<Copies>();
  std::optional<uint32_t> first_lost;
  for (uint32_t i = 0; i < extent.count; ++i) {
    const Bytes block = into.subspan(i * block_bytes, block_bytes);
    const Copies copies = has_others ? blocks[i] : Copies{{.bytes = block}};
    if (const ConstBytes good = good_copy(copies, checksums[i]); !good.empty()) {
      if (!has_others) continue;
      copy_bytes(good, block);
      repair_block(healer, copies, good, extent.start + i);
      continue;
    }
    if (has_others) copy_bytes(readable_copy(copies), block);
    if (is_sure && !readable_copy(copies).empty()) healer.note_checksum_failure(extent.start + i);
    if (!first_lost) first_lost = i;
  }
  healer.finish_repairs();
  if (!has_others || !is_sure) throw Error(error);
  if (!first_lost) return;
  // A copy that cannot be read may yet be whole.
  for (const Copy& copy : blocks[*first_lost]) disk().finish(copy.memory);
  checksums_.verify({extent.start + *first_lost, 1}, blocks[*first_lost][0].bytes);
  throw Error(error);
}

void JournalledVolume::inspect_closely(Extent extent, Findings& findings, Aim aim) {
  Healer& healer = disk().healer;
  const size_t block_bytes = shape().block_bytes;
  const DeviceBlock first = layout().homes_of(extent.start).home;
  const std::vector<std::optional<uint32_t>> checksums = checksums_.newest(extent);
  std::vector<Copies> blocks = healer.read_blocks({first, extent.count});
  Copy target;
  if (aim == Aim::rebuild) {
    const auto read =
        healer.start_read({layout().offset_bytes(first), extent.count * block_bytes}, device::kRebuildingCopies);
    disk().outcome(read);
    target = Copy::from(read);
  }
  std::vector<BlockImage> to_pass_on;
  std::vector<BlockRef> cached_blocks;
  for (uint32_t i = extent.start == BlockNumber::none ? 1 : 0; i < extent.count; ++i) {
    const format::Homes homes = layout().homes_of(extent.start + i);
    if (disk().is_overlaid(homes.home)) continue;
    Copies& copies = blocks[i];
    if (homes.backup != DeviceBlock::none)
      std::ranges::move(healer.read_blocks({homes.backup, 1})[0], std::back_inserter(copies));
    const ConstBytes targets = target.bytes.empty() ? ConstBytes() : target.bytes.subspan(i * block_bytes, block_bytes);
    ConstBytes good = good_copy(copies, checksums[i]);
    if (good.empty() && !awaits_checkpoint(homes.home)) {
      // The cache may still have it, and so may a stale member, whose copy is about to be overwritten.
      const BlockRef& cached = cached_blocks.emplace_back(cache_.find(homes.home));
      good = good_copy({{.bytes = cached ? cached->bytes : ConstBytes()}, {.bytes = targets}}, checksums[i]);
      if (good.empty()) findings.add_damaged(extent.start + i, copies);
    }
    if (!good.empty()) repair_block(healer, copies, good, extent.start + i);
    const ConstBytes best = good.empty() ? readable_copy(copies) : good;
    if (aim != Aim::rebuild || best.empty()) continue;
    // A good block is written even if the member seems to have it: after a failed flush, the member's cache may have it
    // while its disk does not.
    if (!good.empty() || as_text(best) != as_text(targets)) to_pass_on.push_back({homes.home, best});
    if (homes.backup != DeviceBlock::none) to_pass_on.push_back({homes.backup, best});
  }
  disk().start_blocks(std::move(to_pass_on), BlockClass::data, device::kRebuildingCopies);
  healer.finish_repairs();
}

bool JournalledVolume::awaits_checkpoint(DeviceBlock home) {
  const BlockRef cached = cache_.find(home);
  return journal_.has_logged(home) || (cached && cache_.is_dirty(*cached)) || (cached && has_failed());
}

void JournalledVolume::inspect_journal(Findings& findings, Aim aim) {
  if (!journal_.inspect(journal_.newest_layout(label()), aim) && commit_sequence() != state().closed_sequence)
    findings.lost.push_back(fmt::format("the journal of commit {}", commit_sequence()));
}

bool JournalledVolume::inspect_checksums(uint64_t step, Findings& findings, Aim aim) {
  return checksums_.inspect(step, label(),
                            {findings, aim, [this](DeviceBlock home) { return awaits_checkpoint(home); }});
}

}  // namespace hwfs::volume
