#include "tests/reliability/served_image.h"

#define FUSE_USE_VERSION 31
#include <fuse.h>
#include <unistd.h>

#include <cstdlib>

#include "tests/support/shell.h"

namespace hwfs::test {
namespace {

using device::Request;

ServedImage& image() { return *static_cast<ServedImage*>(fuse_get_context()->private_data); }

int transfer(const Request& request) {
  if (request.offset_bytes + request.length_bytes > image().size_bytes()) return -ENXIO;
  const int error = image().perform(request);
  return error != 0 ? -error : static_cast<int>(request.length_bytes);
}

::fuse* new_session(ServedImage* served) {
  fuse_operations operations{};
  operations.getattr = [](const char*, struct stat* status, fuse_file_info*) {
    status->st_mode = S_IFREG | 0600;
    status->st_nlink = 1;
    status->st_uid = getuid();
    status->st_size = static_cast<off_t>(image().size_bytes());
    return 0;
  };
  operations.read = [](const char*, char* into, size_t size, off_t offset, fuse_file_info*) {
    return transfer(Request::read(offset, std::as_writable_bytes(std::span(into, size))));
  };
  operations.write = [](const char*, const char* from, size_t size, off_t offset, fuse_file_info*) {
    return transfer(Request::write(offset, text_bytes({from, size})));
  };
  operations.fsync = [](const char*, int, fuse_file_info*) { return transfer(Request::flush()); };
  fuse_args arguments{};
  fuse_opt_add_arg(&arguments, "served-image");
  ::fuse* session = fuse_new(&arguments, &operations, sizeof operations, served);
  fuse_opt_free_args(&arguments);
  return session;
}

}  // namespace

ServedImage::ServedImage(Recorder& recorder, const std::string& path)
    : recorder_(recorder), disk_(recorder.attach(0)), path_(path), session_(new_session(this), fuse_destroy) {
  if (!session_ || fuse_mount(session_.get(), path.c_str()) != 0) refuse(EIO, "cannot serve an image at {}", path);
  server_ = std::thread(fuse_loop, session_.get());
}

// The loop ends when the kernel lets go of the mount.
ServedImage::~ServedImage() {
  EXPECT_EQ(std::system(("fusermount3 -uz " + test::quoted(path_)).c_str()), 0);
  server_.join();
  fuse_unmount(session_.get());
}

size_t ServedImage::now() {
  const std::lock_guard lock(mutex_);
  return recorder_.now();
}

int ServedImage::perform(const Request& request) {
  const std::lock_guard lock(mutex_);
  return disk_.perform(request);
}

}  // namespace hwfs::test
