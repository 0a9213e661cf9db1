// Makes FILE a disk in memory that takes 5 ms over each read, write and flush. It serves many at once, or with `serial`
// one. Unmounting FILE ends it.
//
//   slow_disk FILE SIZE [serial]
#include <fuse.h>

#include <mutex>
#include <thread>

#include "device/base/size.h"
#include "device/ram_device.h"

namespace {

struct SlowDisk {
  hwfs::device::RamDevice memory;
  bool is_serial;
  std::mutex head;
};

SlowDisk& this_disk() { return *static_cast<SlowDisk*>(fuse_get_context()->private_data); }

// Takes a request's time, and gives the bytes that it covers.
hwfs::Bytes serve(off_t offset, size_t size) {
  SlowDisk& disk = this_disk();
  std::unique_lock turn(disk.head, std::defer_lock);
  if (disk.is_serial) turn.lock();
  std::this_thread::sleep_for(std::chrono::milliseconds(5));
  const hwfs::Bytes rest = disk.memory.contents().subspan(std::min<size_t>(offset, disk.memory.contents().size()));
  return rest.first(std::min(size, rest.size()));
}

fuse_operations disk_operations() {
  fuse_operations operations{};
  operations.init = [](fuse_conn_info* connection, fuse_config* config) -> void* {
    connection->max_background = 256;
    config->attr_timeout = 1e9;
    return &this_disk();
  };
  operations.getattr = [](const char*, struct stat* status, fuse_file_info*) {
    status->st_mode = S_IFREG | S_IRUSR | S_IWUSR;
    status->st_size = static_cast<off_t>(this_disk().memory.contents().size());
    return 0;
  };
  operations.read = [](const char*, char* into, size_t size, off_t offset, fuse_file_info*) {
    return static_cast<int>(hwfs::as_text(serve(offset, size)).copy(into, size));
  };
  operations.write = [](const char*, const char* from, size_t size, off_t offset, fuse_file_info*) {
    const hwfs::Bytes bytes = serve(offset, size);
    hwfs::copy_bytes(hwfs::text_bytes({from, bytes.size()}), bytes);
    return static_cast<int>(bytes.size());
  };
  operations.fsync = [](const char*, int, fuse_file_info*) { return static_cast<int>(serve(0, 0).size()); };
  return operations;
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 3 && count != 4) {
    std::fputs("usage: slow_disk FILE SIZE [serial]\n", stderr);
    return 2;
  }
  SlowDisk disk{hwfs::device::RamDevice(hwfs::parse_size(arguments[2])), count == 4};
  std::string threads = "-omax_threads=256";
  std::array words = {arguments[0], arguments[1], threads.data()};
  const fuse_operations operations = disk_operations();
  return fuse_main(words.size(), words.data(), &operations, &disk);
}
