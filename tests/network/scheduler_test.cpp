#include "tools/serve/scheduler.h"

#include <gmock/gmock.h>

#include "tests/support/random_bytes.h"
#include "tests/support/shuffling_device.h"

namespace hwfs::serve {
namespace {

using device::Operation;
using device::Request;

std::unique_ptr<ClientRequest> job_for(Command command, uint64_t offset_bytes, uint64_t length_bytes,
                                       uint16_t flags = 0) {
  auto job = std::make_unique<ClientRequest>(ClientRequest{flags, command, 0, offset_bytes, length_bytes});
  if (job->is_transfer()) job->buffer = std::make_unique<std::byte[]>(length_bytes);
  return job;
}

ClientRequests run_all(Scheduler& scheduler) {
  ClientRequests ended;
  while (!scheduler.is_idle()) scheduler.step(ended);
  return ended;
}

// The device does its requests in a random order, so two that overlapped in its queue would show.
TEST(Scheduler, JobsThatOverlapTakeEffectInTheirOrderAndOthersEndInAny) {
  test::ShufflingDevice device(2 * kMiB);
  Scheduler scheduler(device, {.keeps_holes = true});
  std::string contents(2 * kMiB, '\0');
  std::vector<std::string> expected;
  std::mt19937_64 random(1);
  for (uint64_t i = 0; i < 400; ++i) {
    const uint64_t length = 1 + random() % (i % 5 == 0 ? 300'000 : 9000);
    const uint64_t offset = random() % (contents.size() - length);
    const Command command =
        std::array{Command::read, Command::write, Command::write, Command::write_zeroes}[random() % 4];
    auto job = job_for(command, offset, length, random() % 4);
    job->cookie = i;
    if (command == Command::write) copy_bytes(text_bytes(test::random_bytes(length, i)), job->payload());
    if (command == Command::write) contents.replace(offset, length, as_text(job->payload()));
    if (command == Command::write_zeroes) contents.replace(offset, length, length, '\0');
    expected.push_back(contents.substr(offset, job->payload().size()));
    scheduler.add(std::move(job));
  }
  const ClientRequests ended = run_all(scheduler);
  ASSERT_EQ(ended.size(), expected.size());
  for (const auto& job : ended) ASSERT_TRUE(as_text(job->payload()) == expected[job->cookie]) << job->cookie;
  EXPECT_FALSE(std::ranges::is_sorted(ended, {}, [](const auto& job) { return job->cookie; }));
  EXPECT_EQ(device.most_outstanding, 8);
}

TEST(Scheduler, AForcedWriteEndsWithAFlushAndALostFlushIsNeverForgotten) {
  test::ShufflingDevice device(kMiB);
  Scheduler scheduler(device, {});
  std::vector<Operation> seen;
  int error = 0;
  device.on_request = [&](const Request& request) {
    seen.push_back(request.operation);
    return std::exchange(error, 0);
  };
  const auto outcome = [&](std::unique_ptr<ClientRequest> job) {
    scheduler.add(std::move(job));
    return run_all(scheduler).at(0)->error;
  };
  EXPECT_EQ(outcome(job_for(Command::write, 0, 200'000, kForceUnitAccess)), ReplyError::none);
  EXPECT_THAT(seen, testing::ElementsAre(Operation::write, Operation::write, Operation::flush));
  error = EDQUOT;
  EXPECT_EQ(outcome(job_for(Command::write, 0, 1)), ReplyError::no_space);
  EXPECT_EQ(outcome(job_for(Command::flush, 0, 0)), ReplyError::none);
  error = EIO;
  EXPECT_EQ(outcome(job_for(Command::flush, 0, 0)), ReplyError::io);
  EXPECT_EQ(outcome(job_for(Command::flush, 0, 0)), ReplyError::io);
  EXPECT_EQ(scheduler.finish(), EIO);
}

TEST(Scheduler, ALongJobHoldsUpNoOther) {
  test::ShufflingDevice device(8 * kMiB);
  Scheduler scheduler(device, {.is_immediate = true});
  scheduler.add(job_for(Command::write_zeroes, 0, 7 * kMiB));
  scheduler.add(job_for(Command::read, 7 * kMiB, 1));
  EXPECT_EQ(run_all(scheduler).at(0)->command, Command::read);
}

}  // namespace
}  // namespace hwfs::serve
