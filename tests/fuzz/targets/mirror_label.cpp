// The input patches the labels of a mirror's members, whose CRCs are then made right. A mirror that assembles must give
// back what is written to it, when it is next assembled.
#include "device/raid/mirror.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/memory_device.h"
#include "tests/fuzz/patcher.h"

namespace hwfs::fuzz {
namespace {

using device::Request;
namespace raid = device::raid;

constexpr uint32_t kMembers = 3;
constexpr uint64_t kDataBytes = raid::kMirrorAlignmentBytes;

// One of each member, end to end. The first is in sync, the second is being rebuilt, and the third is stale.
struct Labels {
  Labels() {
    raid::MirrorLabel label{.record_count = kMembers, .array = {1}, .data_bytes = kDataBytes};
    for (uint32_t i = 0; i < kMembers; ++i) {
      label.records.at(i) = {i + 1, i, static_cast<raid::Standing>(i), i, {1, 1, 1}, {7}, {static_cast<char>('a' + i)}};
    }
    image.grow(kMembers * raid::kLabelBytes);
    for (uint32_t i = 0; i < kMembers; ++i) {
      label.own_id = i + 1;
      label.agreed = i < 2 ? raid::Generation{2, 9} : raid::Generation{1, 7};
      label.reached = label.agreed.number;
      label.history = {label.agreed.stamp, 7};
      regions.push_back({i * raid::kLabelBytes, raid::kLabelBytes});
      image.write(regions.back().offset_bytes, ConstBytes(raid::encode_mirror_label(label)).first(raid::kLabelBytes));
    }
  }

  MemoryImage image;
  std::vector<Region> regions;
};

raid::MirrorSet assemble(std::array<MemoryImage, kMembers>& images) {
  std::vector<raid::MirrorMember> members;
  members.reserve(kMembers);
  for (size_t i = 0; i < kMembers; ++i)
    members.push_back({std::string(1, static_cast<char>('a' + i)), "image", std::make_unique<MemoryDevice>(images[i])});
  return raid::MirrorSet::assemble(std::move(members), device::Access::read_write, {.is_degraded = true});
}

}  // namespace

std::vector<std::string> seeds() { return {Patcher::no_change()}; }

void run(ConstBytes input) {
  static const Labels valid;
  static const Patcher patcher(valid.image, valid.regions);
  MemoryImage labels = valid.image;
  for (const size_t index : patcher.apply(input, labels)) reseal(labels, valid.regions[index]);

  std::array<MemoryImage, kMembers> images;
  for (size_t i = 0; i < kMembers; ++i) {
    images[i].grow(raid::mirror_member_bytes(2 * kDataBytes));
    images[i].write(0, read_region(labels, valid.regions[i]));
    MemoryDevice member(images[i]);
    code_of([&] { raid::status_from_label(member); });
  }
  device::EventClock clock;
  const ByteVector written(512, std::byte{1});
  uint64_t offset_bytes = 0;
  {
    raid::Mirror mirror(assemble(images), clock);
    offset_bytes = mirror.geometry().size_bytes - written.size();
    for (raid::MirrorSet* set : device::mirrors_of(mirror)) set->start_rebuilding();
    device::RequestQueue(mirror).run(Request::write(offset_bytes, written));
  }
  ByteVector found(written.size());
  code_of([&] {
    raid::Mirror mirror(assemble(images), clock);
    device::RequestQueue(mirror).run(Request::read(offset_bytes, found));
    require(found == written);
  });
}

}  // namespace hwfs::fuzz
