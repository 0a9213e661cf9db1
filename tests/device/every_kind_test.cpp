// What all kinds of device have in common.
#include <gmock/gmock.h>
#include <poll.h>

#include "device/request_queue.h"
#include "device/system/kinds.h"
#include "tests/device/rig.h"
#include "tests/support/random_bytes.h"
#include "tests/support/scratch.h"

namespace hwfs::test {
namespace {

using device::Access;

// @ stands for the scratch directory.
class EveryKind : public testing::TestWithParam<const char*> {
 protected:
  std::string name() const { return scratch_.expand(GetParam()); }

 private:
  Scratch scratch_;
};

TEST_P(EveryKind, AgreesWithAStringAndKeepsItBetweenUses) {
  std::string contents = random_bytes(4 * kMiB, 1);
  auto device = device::open_device(name(), {.create_bytes = contents.size()});
  ASSERT_GE(device->geometry().size_bytes, contents.size());
  write_at(*device, 0, contents);
  exercise(*device, contents, 1, 12);
  if (device::is_volatile(name())) return;

  device.reset();
  exercise(*device::open_device(device::absolute_device_name(name()), {}), contents, 2, 6);
  device = device::open_device(name(), {.access = Access::read_only});
  EXPECT_EQ(code_of([&] { write_at(*device, 0, "refused"); }), EIO);
  EXPECT_TRUE(read_at(*device, 0, contents.size()) == contents);
}

// As the daemon's loop does: it never waits in `collect`.
TEST_P(EveryKind, EndsEveryRequestByAnEventOrADescriptor) {
  const std::string contents = random_bytes(4 * kMiB, 1);
  const auto device = device::open_device(name(), {.create_bytes = contents.size()});
  device::RequestQueue queue(*device);
  ByteVector read_back(kMiB);
  for (uint64_t at = 0; at < read_back.size(); at += 16 * kKiB) {
    queue.enqueue(Request::write(at, text_bytes(contents).subspan(at, 16 * kKiB)));
    queue.enqueue(Request::read(at, Bytes(read_back).subspan(at, 16 * kKiB)));
  }
  queue.enqueue(Request::flush());
  while (queue.outstanding() > 0) {
    if (queue.poll() || (device->simulation() != nullptr && device->simulation()->clock().step())) continue;
    std::vector<int> descriptors;
    device->add_descriptors(descriptors);
    std::vector<pollfd> waits(descriptors.size());
    std::ranges::transform(descriptors, waits.begin(), [](int descriptor) { return pollfd{descriptor, POLLIN}; });
    ASSERT_NE(poll(waits.data(), waits.size(), 60'000), 0);
  }
  EXPECT_TRUE(as_text(read_back) == contents.substr(0, read_back.size()));
}

INSTANTIATE_TEST_SUITE_P(
    , EveryKind,
    testing::Values("@a.img", "ram:4M", "ddr2:4M", "pcm:@a.img", "pcm:", "hdd:@a.img",
                    "hdd:,sata.queue_depth=1,sata.write_cache=off", "ssd:@a.ssd",
                    "ssd:@a.ssd,interface=direct,nand.page=8K,collect.policy=cost-benefit,controller.write_buffer=0",
                    "ssd:,sata.queue_depth=1,sata.generation=1,sata.buffer_mb_per_s=90", "ssd:,sata.write_cache=off",
                    "ssd:,sata.bit_error_rate=2e-6,sata.max_transfer=16K",
                    "ssd:,sata.bit_error_rate=2e-6,sata.max_transfer=16K,sata.queue_depth=1",
                    "ssd:@a.ssd,nand.factory_bad_share=0.1,nand.program_failure_rate=0.002,over_provisioning=0.5",
                    "flash:@a.nand", "flash:,sector=1K,host.write_buffer=0,collect.policy=cost-benefit",
                    "flash:@a.nand,cluster.boards=3,cluster.hosts=2,board.tags=2,cluster.tokens=1,over_provisioning=0",
                    "flash:@a.nand,nand.factory_bad_share=0.1,nand.program_failure_rate=0.004,over_provisioning=0.5",
                    "flash:,errors.bad_bytes=6,errors.sector_share=0.2", "raid0:@a.img+@b.img+@c.img,stripe=3000",
                    "raid0:ssd:@a.ssd+hdd:@b.img+@c.img", "raid0:ddr2:3M+ram:4M+ssd:", "link:@a.img",
                    "raid1:@a.img+@b.img", "raid1:ssd:@a.ssd+hdd:@b.img+link:@c.img", "raid1:ddr2:6M+ram:6M",
                    "link:raid0:hdd:@a.img+@b.img,latency_us=9", "raid0:link:ssd:@a.ssd+link:@b.img,gbit_per_s=1"));

class EveryModel : public testing::TestWithParam<const char*> {};

TEST_P(EveryModel, TakesTheSameTimeWithAndWithoutPayload) {
  const auto run_with = [](bool payload) {
    const auto device = device::open_device(GetParam(), {.create_bytes = 2 * kMiB, .payload = payload});
    device::RequestQueue queue(*device);
    std::mt19937_64 random(1);
    ByteVector buffer(20 * kKiB);
    for (int i = 0; i < 600; ++i) {
      const uint64_t offset = random() % 2000 * kKiB;
      const Bytes part = Bytes(buffer).first(1 + random() % buffer.size());
      Request request = i % 3 == 0 ? Request::read(offset, part) : Request::write(offset, part);
      if (!payload) request = {request.operation, 0, offset, part.size()};
      queue.run(i % 50 == 0 ? Request::flush() : request);
    }
    device::Statistics statistics;
    device->report(statistics);
    return statistics.values;
  };
  EXPECT_EQ(run_with(true), run_with(false));
}

INSTANTIATE_TEST_SUITE_P(, EveryModel,
                         testing::Values("ddr2:", "pcm:", "hdd:", "ssd:", "raid0:ssd:+hdd:", "link:ssd:",
                                         "raid1:ssd:+hdd:", "flash:,errors.bad_bytes=3,errors.sector_share=0.1",
                                         "ssd:,collect.policy=cost-benefit,sata.bit_error_rate=1e-6"));

TEST(Manual, ListsEveryParameter) {
  const std::string manual = read_file(HWFS_SOURCE_DIR "/docs/devices.md") +
                             read_file(HWFS_SOURCE_DIR "/docs/flash.md") +
                             read_file(HWFS_SOURCE_DIR "/docs/network.md");
  const auto check = [&](const device::Parameters& parameters) {
    for (const std::string& key : keys_of(parameters))
      EXPECT_NE(manual.find("`" + key + "`"), std::string::npos) << key;
  };
  for (const device::Kind* kind : device::all_kinds()) kind->with_parameters(check);
  device::lend_defaults<device::SystemParameters>(check);
}

}  // namespace
}  // namespace hwfs::test
