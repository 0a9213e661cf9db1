#include "tests/device/rig.h"

#include <gtest/gtest.h>

#include "device/request_queue.h"
#include "device/time/simulation.h"
#include "tests/support/errors.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {

using device::Operation;

namespace {

struct Step {
  Request request;
  std::string buffer;
};

// Each step has a slice of the device to itself, as requests that are outstanding together must not overlap.
void plan(Step& step, uint64_t slice_start, uint64_t slice_bytes, std::mt19937_64& random) {
  const uint64_t unit = std::array{1, 512, 4096, 4096}[random() % 4];
  const uint64_t offset = slice_start + round_down(random() % slice_bytes, unit);
  const uint64_t longest = random() % 8 == 0 ? 300 * kKiB : 12 * kKiB;
  const uint64_t length = std::min(round_up(1 + random() % longest, unit), slice_start + slice_bytes - offset);
  const uint64_t choice = random() % 100;
  step.buffer = random_bytes(length, random());
  step.request = choice < 60   ? Request::write(offset, text_bytes(step.buffer))
                 : choice < 95 ? Request::read(offset, writable(step.buffer))
                 : choice < 99 ? Request::discard(offset, length)
                               : Request::flush();
}

}  // namespace

void run(Device& device, const Request& request) { device::RequestQueue(device).run(request); }

void write_at(Device& device, uint64_t offset_bytes, const std::string& bytes) {
  run(device, Request::write(offset_bytes, text_bytes(bytes)));
}

std::string read_at(Device& device, uint64_t offset_bytes, uint64_t length_bytes) {
  std::string bytes(length_bytes, '?');
  run(device, Request::read(offset_bytes, writable(bytes)));
  return bytes;
}

double now_seconds(Device& device) { return device::to_seconds(device.simulation()->clock().now()); }

std::string refusal(const std::string& name, const device::OpenOptions& options) {
  return message_of([&] { device::open_device(name, options); });
}

void exercise(Device& device, std::string& contents, uint64_t seed, int rounds) {
  std::mt19937_64 random(seed);
  std::array<Step, 32> steps;
  const uint64_t slice_bytes = round_down(contents.size() / steps.size(), 4096);
  device::RequestQueue queue(device);
  for (int round = 0; round < rounds; ++round) {
    std::vector<device::RequestQueue::Ticket> tickets;
    for (size_t i = 0; i < steps.size(); ++i) {
      plan(steps[i], i * slice_bytes, slice_bytes, random);
      tickets.push_back(queue.start(steps[i].request));
    }
    for (const auto& ticket : tickets) queue.finish(ticket);
    for (auto& [request, buffer] : steps) {
      if (request.operation == Operation::flush) continue;
      if (request.operation == Operation::discard) queue.run(Request::read(request.offset_bytes, writable(buffer)));
      // A mirror's members need not agree on what a discard leaves.
      if (request.operation == Operation::discard && device.mirroring() != nullptr)
        queue.run(Request::write(request.offset_bytes, text_bytes(buffer)));
      if (request.operation != Operation::read) contents.replace(request.offset_bytes, buffer.size(), buffer);
      ASSERT_EQ(contents.compare(request.offset_bytes, buffer.size(), buffer), 0)
          << "seed " << seed << ", round " << round;
    }
  }
  ASSERT_TRUE(read_at(device, 0, contents.size()) == contents) << "seed " << seed;
}

double time_load(Device& device, const Load& load) {
  const double began = now_seconds(device);
  const uint64_t places = (load.span_bytes != 0 ? load.span_bytes : device.geometry().size_bytes) / load.request_bytes;
  std::mt19937_64 random(load.seed);
  for (uint64_t i = 0; i < load.requests + load.depth; ++i) {
    const auto ended = i < load.depth ? device::Completion{static_cast<device::Tag>(i)} : device.collect();
    if (ended.error != 0) fail_io(ended.error, "request {} failed", i);
    const uint64_t place = (load.random ? random() : i) % places;
    if (i < load.requests) device.submit({load.operation, ended.tag, place * load.request_bytes, load.request_bytes});
  }
  if (load.operation == Operation::write) run(device, Request::flush());
  return now_seconds(device) - began;
}

double mb_per_s(Device& device, const Load& load) {
  return static_cast<double>(load.requests * load.request_bytes) / 1e6 / time_load(device, load);
}

}  // namespace hwfs::test
