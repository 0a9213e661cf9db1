#include "device/request_queue.h"

#include <gtest/gtest.h>

#include "tests/support/random_bytes.h"
#include "tests/support/shuffling_device.h"

namespace hwfs::test {
namespace {

TEST(RequestQueue, GivesEachReadWhatWasWrittenBeforeItWasMade) {
  using device::Request;
  constexpr uint64_t kDiskBytes = 512 * kKiB;
  ShufflingDevice device(kDiskBytes);
  device::RequestQueue queue(device);
  std::string model(kDiskBytes, '\0');
  std::vector<std::pair<device::RequestQueue::Ticket, std::string>> reads;
  std::mt19937 random(1);
  for (int i = 0; i < 2000; ++i) {
    const uint64_t offset = random() % kDiskBytes;
    const uint64_t length = 1 + random() % std::min<uint64_t>(kDiskBytes - offset, i % 50 == 0 ? kDiskBytes : 9000);
    if (random() % 2 == 0) {
      const std::string bytes = random_bytes(length, i);
      model.replace(offset, length, bytes);
      queue.write_behind(Request::write(offset, text_bytes(bytes)));
    } else {
      ByteVector memory(length);
      const Request read = Request::read(offset, memory);
      reads.emplace_back(queue.enqueue(read, std::move(memory)), model.substr(offset, length));
    }
    while (queue.outstanding() > random() % 64) queue.wait();
  }
  queue.wait_for_all();
  for (const auto& [ticket, expected] : reads) ASSERT_TRUE(as_text(ticket->request.into) == expected);
  EXPECT_EQ(device.most_outstanding, device.geometry().queue_depth);
  EXPECT_EQ(queue.held_bytes(), 0);
  EXPECT_EQ(queue.writes_ended(), queue.writes_made());
}

}  // namespace
}  // namespace hwfs::test
