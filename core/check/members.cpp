#include "core/check/members.h"

#include "device/base/text.h"
#include "device/raid/mirror_set.h"
#include "device/raid/mirroring.h"

namespace hwfs::check {
namespace {

namespace raid = device::raid;

// All but the headers and the journal.
void inspect_blocks(volume::Volume& volume, const volume::ExtentSet& blocks, const OnProgress& progress) {
  volume::Findings findings;
  for (std::optional<uint64_t> position = 1; position;) position = volume.inspect_own_blocks(*position, findings);
  uint64_t done_blocks = 0;
  for (Extent rest : blocks.extents()) {
    while (rest.count > 0) {
      const Extent part = rest.first(4 * kMiB / volume.shape().block_bytes);
      volume.finish_inspection(volume.start_inspection(part), findings);
      rest = rest.after(part.count);
      if (progress) progress(done_blocks += part.count, blocks.block_count());
    }
  }
}

void inspect_headers(volume::Volume& volume) {
  volume::Findings findings;
  volume.inspect_own_blocks(0, findings);
}

bool has_label_at_start(const raid::MirrorMember& member) {
  ByteVector bytes(raid::kLabelBytes);
  return std::ranges::any_of(std::array{uint64_t{0}, raid::kSecondLabelOffsetBytes}, [&](uint64_t offset_bytes) {
    return member.queue->outcome(member.queue->start(device::Request::read(offset_bytes, bytes))) == 0 &&
           raid::decode_mirror_label(bytes, member.name);
  });
}

}  // namespace

void check_member_labels(device::Device& device, Report& report) {
  for (const raid::MirrorSet* mirror : device::mirrors_of(device)) {
    for (const device::CopyNumber number : mirror->members_in(raid::MemberState::in_sync)) {
      if (const raid::MirrorMember& member = (*mirror)[number]; !has_label_at_start(member))
        report.problems.push_back({Fault::label, "the labels at the start of the member " + member.name + " are gone"});
    }
  }
}

void compare_members(Checker& checker) {
  volume::Volume& volume = checker.volume;
  check_member_labels(volume.device(), checker.report);
  volume::ExtentSet blocks = checker.claimed;
  blocks.include({format::kSuperblockStart, checker.shape.superblock_blocks});
  for (const Extent& extent : checker.preallocated.extents()) blocks.erase(extent);
  inspect_blocks(volume, blocks, checker.options.progress);
  // A power cut can leave the members with different headers, and different blocks of a commit that recovery settles.
  const bool is_damage = volume.healing_counts().bad_copies > 0 && volume.state().dirty == 0;
  inspect_headers(volume);
  const uint64_t count = volume.healing_counts().bad_copies;
  if (count == 0) return;
  checker.report.blocks_to_heal = std::move(blocks);
  const std::string text =
      fmt::format("the mirror's members have {}, each beside a good one", counted(count, "bad copy", "bad copies"));
  if (is_damage) return checker.add(Fault::bad_copy, {}, "{}", text);
  checker.report.notes.push_back(text + "; a power cut can leave that, and a scrub or fsck.hwfs -y repairs it");
}

void heal_members(volume::Volume& volume, const volume::ExtentSet& blocks, const OnProgress& progress) {
  inspect_headers(volume);
  inspect_blocks(volume, blocks, progress);
}

}  // namespace hwfs::check
