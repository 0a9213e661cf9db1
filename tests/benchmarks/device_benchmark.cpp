// How fast the SSD model runs, beside the time that it models.
//
//   device_benchmark DIRECTORY
#include <sys/resource.h>
#include <sys/stat.h>

#include <filesystem>
#include <random>

#include "device/base/size.h"
#include "device/open_device.h"
#include "device/request_queue.h"
#include "device/time/simulation.h"

namespace hwfs {
namespace {

using device::Device;
using device::Operation;
using device::Request;
using device::to_seconds;

constexpr uint64_t kLargeDriveBytes = 512'000'000'000;

double wall_seconds() { return to_seconds(device::WallClock().now()); }

std::string peak_memory() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return format_size(usage.ru_maxrss * kKiB);
}

std::string size_on_disk(const std::string& path) {
  struct stat status{};
  return stat(path.c_str(), &status) == 0 ? format_size(status.st_blocks * 512) : "?";
}

template <class Work>
void race(std::string_view what, Device& drive, Work work) {
  const device::Time modelled_before = drive.simulation()->clock().now();
  const double began = wall_seconds();
  const std::clock_t cpu_before = std::clock();
  work();
  const double wall = wall_seconds() - began;
  const double modelled = to_seconds(drive.simulation()->clock().now() - modelled_before);
  fmt::print("{:<40}modelled {:6.2f} s, wall {:5.2f} s ({:.2f} of it), CPU {:5.2f} s\n", what, modelled, wall,
             wall / modelled, static_cast<double>(std::clock() - cpu_before) / CLOCKS_PER_SEC);
}

void stream_a_gibibyte(Device& drive) {
  ByteVector written(4 * kMiB);
  ByteVector read(written.size());
  std::ranges::generate(written, [random = std::mt19937()]() mutable { return static_cast<std::byte>(random()); });
  device::RequestQueue queue(drive);
  race("write 1 GiB, and flush", drive, [&] {
    for (uint64_t offset = 0; offset < kGiB; offset += written.size()) {
      store(written, 0, offset);
      queue.run(Request::write(offset, written));
    }
    queue.run(Request::flush());
  });
  race("read it, and compare", drive, [&] {
    for (uint64_t offset = 0; offset < kGiB; offset += read.size()) {
      store(written, 0, offset);
      queue.run(Request::read(offset, read));
      if (std::memcmp(read.data(), written.data(), read.size()) != 0) fail_damaged("wrong bytes after byte {}", offset);
    }
  });
}

std::unique_ptr<Device> start(std::string_view what, const std::string& path) {
  const double began = wall_seconds();
  auto drive = device::open_device("ssd:" + path, {.create_bytes = kLargeDriveBytes});
  fmt::print("{:<40}{:.3f} s, peak memory {}, file {}\n", what, wall_seconds() - began, peak_memory(),
             size_on_disk(path));
  return drive;
}

void replay_without_payload() {
  constexpr uint64_t kRequestBytes = 8 * kKiB;
  const auto drive = device::open_device("ssd:", {.create_bytes = kLargeDriveBytes, .payload = false});
  const uint32_t depth = drive->geometry().queue_depth;
  std::mt19937_64 random;
  race("1,000,000 random 8 KiB, no payload", *drive, [&] {
    for (uint32_t i = 0; i < 1'000'000; ++i) {
      drive->submit({i % 2 == 0 ? Operation::write : Operation::read, i < depth ? i : drive->collect().tag,
                     random() % (4 * kGiB / kRequestBytes) * kRequestBytes, kRequestBytes});
    }
    for (uint32_t i = 0; i < depth; ++i) drive->collect();
  });
}

void run(const std::string& path) {
  if (std::filesystem::exists(path)) refuse(EEXIST, "{} exists; remove it, or name another directory", path);
  const auto remove = [](const std::string* file) { std::remove(file->c_str()); };
  const std::unique_ptr<const std::string, decltype(remove)> cleanup(&path, remove);
  stream_a_gibibyte(*start("make a 512 GB drive", path));
  start("start it again, holding 1 GiB", path);
  replay_without_payload();
}

}  // namespace
}  // namespace hwfs

int main(int argc, char** argv) {
  try {
    if (argc != 2) hwfs::refuse(EINVAL, "name a directory with 1.1 GiB of free space");
    hwfs::run(std::string(argv[1]) + "/benchmark.ssd");
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "device_benchmark: %s\n", error.what());
    return 1;
  }
}
