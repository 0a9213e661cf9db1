#include "device/image/image_device.h"

#include <gmock/gmock.h>
#include <sys/stat.h>

#include <thread>

#include "device/open_device.h"
#include "device/request_queue.h"
#include "tests/support/errors.h"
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
