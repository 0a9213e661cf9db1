#include "core/volume/inspection.h"

#include "core/volume/volume.h"

namespace hwfs::volume {
namespace {

// Adds to the findings what is repaired during its life, even by a step that is then deferred.
class RepairTally : NonCopyable {
 public:
  RepairTally(const HealingCounts& counts, Findings& findings)
      : counts_(counts), before_(counts), findings_(findings) {}
  ~RepairTally() {
    const uint64_t repaired = counts_.repaired_blocks - before_.repaired_blocks;
    findings_.repaired_blocks += repaired;
    findings_.bad_copies += counts_.bad_copies - before_.bad_copies - repaired;
  }

 private:
  const HealingCounts& counts_;
  HealingCounts before_;
  Findings& findings_;
};

// A scrub is to test the medium, so during its life no read is answered from the host's cache.
class MediumTest : NonCopyable {
 public:
  MediumTest(Healer& healer, Aim aim) : healer_(healer) { healer.bypasses_cache = aim == Aim::scrub; }
  ~MediumTest() { healer_.bypasses_cache = false; }

 private:
  Healer& healer_;
};

}  // namespace

void Findings::add_damaged(BlockNumber block, const Copies& copies) {
  if (std::ranges::all_of(copies, [](const Copy& copy) { return copy.bytes.empty(); })) unreadable.include({block, 1});
  if (damaged.empty() || damaged.back().end() != block) damaged.push_back({block, 0});
  ++damaged.back().count;
}

bool Inspection::has_ended() const {
  return std::ranges::all_of(parts, [](const Part& part) {
    return std::ranges::all_of(part.reads, &device::RequestQueue::Queued::has_ended);
  });
}

void inspect_known(Healer& healer, uint64_t offset_bytes, ConstBytes good, std::string_view what, Aim aim) {
  healer.repair(healer.read({offset_bytes, good.size()}), good, what);
  healer.finish_repairs();
  if (aim == Aim::rebuild) healer.pass_on(offset_bytes, good);
}

Inspection Volume::start_inspection(Extent extent, Aim aim) {
  const MediumTest test(disk_.healer, aim);
  Inspection inspection{aim};
  while (extent.count > 0) {
    const Extent part = layout_.adjacent_part(extent);
    const uint64_t size_bytes = uint64_t{part.count} * shape_.block_bytes;
    const ByteRange range{data_offset_bytes(part, size_bytes), size_bytes};
    inspection.parts.push_back(
        {part, aim == Aim::scrub ? disk_.healer.start_reads(range)
                                 : std::vector{disk_.watch(disk_.healer.start_read(range, device::kOneCopy))}});
    extent = extent.after(part.count);
  }
  return inspection;
}

// The blocks may have been rewritten since the read, so a mismatch is read again before it counts.
void Volume::finish_inspection(const Inspection& inspection, Findings& findings) {
  const RepairTally tally(healing_counts(), findings);
  for (const Inspection::Part& part : inspection.parts) code_of([&] { prepare_to_verify(part.extent); });
  disk_.may_defer = false;
  const MediumTest test(disk_.healer, inspection.aim);
  for (const auto& [extent, reads] : inspection.parts) {
    const auto is_good = [&, blocks = extent](const Disk::Ticket& read) {
      return disk_.outcome(read) == 0 && code_of([&] { verify_data(blocks, read->request.into); }) == 0;
    };
    const bool is_rebuild = inspection.aim == Aim::rebuild;
    // A superblock has a second place, and a block's new bytes can have the same CRC as its old ones.
    const bool can_tell = layout_.homes_of(extent.start).backup == DeviceBlock::none &&
                          extent.start != BlockNumber::none && (!is_rebuild || disk_.is_untouched(reads[0]));
    if (!can_tell || !std::ranges::all_of(reads, is_good)) {
      inspect_closely(extent, findings, inspection.aim);
    } else if (is_rebuild) {
      disk_.healer.pass_on(reads[0]->request.offset_bytes, reads[0]->request.into);
    }
    findings.checked_bytes += uint64_t{extent.count} * shape_.block_bytes;
  }
}

void Volume::inspect_closely(Extent extent, Findings& findings, Aim /*aim*/) {
  const std::vector<Copies> blocks = disk_.healer.read_blocks({layout_.homes_of(extent.start).home, extent.count});
  for (uint32_t i = 0; i < extent.count; ++i) {
    if (blocks[i][0].bytes.empty()) findings.add_damaged(extent.start + i, blocks[i]);
  }
}

std::optional<uint64_t> Volume::inspect_own_blocks(uint64_t position, Findings& findings, Aim aim) {
  if (!shape_.has_journal) return std::nullopt;
  const RepairTally tally(healing_counts(), findings);
  const MediumTest test(disk_.healer, aim);
  disk_.may_defer = false;
  if (position > 0) return inspect_checksums(position - 1, findings, aim) ? std::optional(position + 1) : std::nullopt;
  await([this] { return !is_committing(); });
  if (!writable_ && state().dirty != 0) return 1;  // A power cut may have left any of these half written.
  for (size_t copy = 0; copy < format::kCopies; ++copy)
    inspect_known(disk_.healer, format::Layout::label_offset_bytes(copy), format::encode_header(label_), "a label",
                  aim);
  states_.inspect(aim);
  inspect_journal(findings, aim);
  return 1;
}

}  // namespace hwfs::volume
