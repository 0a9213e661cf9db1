#include "device/image/image_device.h"

#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/stat.h>

#include <random>
#include <thread>

#include "device/open_device.h"
#include "device/request_queue.h"
#include "tests/support/errors.h"
#include "tests/support/random_bytes.h"
#include "tests/support/scratch.h"

namespace hwfs::test {
namespace {

using device::Access;
using device::ImageDevice;
using device::Request;
using testing::HasSubstr;

TEST(ImageDevice, KeepsBytesAtAnyAlignment) {
  const Scratch scratch;
  {
    ImageDevice image(scratch.path("img"), Access::read_write, 10000);
    device::RequestQueue queue(image);
    queue.run(Request::write(4093, text_bytes("across")));
    queue.run(Request::flush());
    EXPECT_EQ(code_of([&] { queue.run(Request::write(9999, text_bytes("past"))); }), EIO);
  }
  EXPECT_EQ(read_file(scratch.path("img")), std::string(4093, 0) + "across" + std::string(5901, 0));
}

TEST(ImageDevice, WhatWasReadAheadIsNeverStale) {
  const Scratch scratch;
  std::string model = random_bytes(6 * kMiB + 123, 1);
  write_file(scratch.path("img"), model);
  const Descriptor file(open(scratch.path("img").c_str(), O_RDONLY));
  ImageDevice image(scratch.path("img"), Access::read_write);
  device::RequestQueue queue(image);
  std::mt19937_64 random(1);
  for (int step = 0; step < 600; ++step) {
    const size_t offset = random() % model.size();
    const size_t length = std::min<size_t>(1 + random() % (3 * kMiB / 2), model.size() - offset);
    if (step % 50 == 0) {
      fdatasync(file.get());  // What the host has cached is not read ahead.
      posix_fadvise(file.get(), 0, 0, POSIX_FADV_DONTNEED);
      image.prefetch(0, model.size());
    } else if (step % 10 == 0) {
      const std::string bytes = random_bytes(1 + length / 100, step);
      queue.run(Request::write(offset, text_bytes(bytes)));
      model.replace(offset, bytes.size(), bytes);
    } else if (step % 3 == 0) {
      image.prefetch(offset, length);
    } else {
      ByteVector bytes(length);
      queue.run(Request::read(offset, bytes));
      ASSERT_TRUE(as_text(bytes) == std::string_view(model).substr(offset, length)) << "step " << step;
    }
  }
}

TEST(ImageDevice, ReadersShareAnImageAndAWriterWaitsForThem) {
  const Scratch scratch;
  write_file(scratch.path("img"), "bytes");
  auto first = std::make_unique<ImageDevice>(scratch.path("img"), Access::read_only);
  EXPECT_EQ(ImageDevice(scratch.path("img"), Access::read_only).geometry().size_bytes, 5);
  EXPECT_EQ(code_of([&] { ImageDevice(scratch.path("img"), Access::read_write); }), EBUSY);

  const std::jthread closer([&] {
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
    first.reset();
  });
  EXPECT_EQ(code_of([&] { ImageDevice(scratch.path("img"), Access::read_write); }), 0);
}

TEST(OpenDevice, NamesWhatIsWrongWithADevice) {
  const Scratch scratch;
  ASSERT_EQ(mkfifo(scratch.path("fifo").c_str(), 0600), 0);
  const auto message = [](const std::string& name) {
    return message_of([&] { device::open_device(name, {.access = Access::read_only}); });
  };
  EXPECT_THAT(message(scratch.path("missing")), HasSubstr("does not exist"));
  EXPECT_THAT(message(scratch.directory()), HasSubstr("is a directory"));
  EXPECT_THAT(message(scratch.path("fifo")), HasSubstr("special file"));
  EXPECT_THAT(message("tape:x"), HasSubstr("not a kind of device"));
  EXPECT_THAT(message("ram:lots"), HasSubstr("not a size"));
}

}  // namespace
}  // namespace hwfs::test
