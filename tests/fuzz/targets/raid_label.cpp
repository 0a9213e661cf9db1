// The input patches the labels of an array's members, whose CRCs are then made right. An array that assembles must give
// back what is written to it.
#include "device/raid/raid0.h"
#include "device/request_queue.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/memory_device.h"
#include "tests/fuzz/patcher.h"

namespace hwfs::fuzz {
namespace {

using device::Request;
namespace raid = device::raid;

constexpr uint32_t kMembers = 2;
constexpr uint64_t kStripeBytes = 512;
constexpr uint64_t kMemberDataBytes = 16 * kStripeBytes;
constexpr uint64_t kLabelsBytes = raid::kLabelCopies * raid::kLabelBytes;  // Of one member.

// Those of all members, end to end.
struct Labels {
  Labels() {
    image.grow(kMembers * kLabelsBytes);
    for (uint32_t i = 0; i < kMembers * raid::kLabelCopies; ++i) {
      const uint32_t index = i / raid::kLabelCopies;
      const raid::Generation agreed = i % 2 == 0 ? raid::Generation{1, 7} : raid::Generation{2, 9};
      regions.push_back({i * raid::kLabelBytes, raid::kLabelBytes});
      image.write(
          regions.back().offset_bytes,
          raid::encode_label({{1}, index, kMembers, kStripeBytes, kMemberDataBytes, {2, 9}, agreed, {"a", "b"}}));
    }
  }

  MemoryImage image;
  std::vector<Region> regions;
};

void use_array(device::Device& array) {
  const uint64_t size_bytes = array.geometry().size_bytes;
  ByteVector written(std::min(size_bytes, 3 * kStripeBytes));
  for (size_t i = 0; i < written.size(); ++i) written[i] = static_cast<std::byte>(i % 251);
  ByteVector found(written.size());
  device::RequestQueue queue(array);
  queue.run(Request::write(size_bytes - written.size(), written));
  queue.run(Request::read(size_bytes - found.size(), found));
  require(found == written);
  queue.run(Request::discard(0, size_bytes));
}

}  // namespace

std::vector<std::string> seeds() { return {Patcher::no_change()}; }

void run(ConstBytes input) {
  static const Labels valid;
  static const Patcher patcher(valid.image, valid.regions);
  MemoryImage labels = valid.image;
  for (const size_t index : patcher.apply(input, labels)) reseal(labels, valid.regions[index]);

  std::array<MemoryImage, kMembers> images;
  std::vector<raid::Member> members;
  for (size_t i = 0; i < kMembers; ++i) {
    images[i].grow(raid::kDataOffsetBytes + 2 * kMemberDataBytes);
    images[i].write(0, read_region(labels, {i * kLabelsBytes, kLabelsBytes}));
    raid::read_label(members.emplace_back(raid::Member{"member", "image", std::make_unique<MemoryDevice>(images[i])}));
  }
  device::EventClock clock;
  raid::Raid0 array(raid::MemberSet::assemble(members), device::Access::read_write, clock, {});
  use_array(array);
}

}  // namespace hwfs::fuzz
