#include "device/nand/drive_file.h"

#include <unistd.h>

#include "device/base/size.h"

namespace hwfs::device::nand {

void write_new_drive(Device& file, ConstBytes header, const NandParameters& array) {
  file.grow(drive_file_bytes(array, kDriveVersion));
  RequestQueue queue(file);
  queue.run(Request::write(0, header));
  queue.run(Request::flush());
}

Settings read_stored_settings(Device& file, const DeviceDescription& device) {
  DriveHeader header = decode_drive_header(read_drive_header(file), device.path);
  if (header.controller != device.kind->name) {
    refuse(EINVAL, "{0} is another kind of drive; name it {1}:{0}", device.path, header.controller);
  }
  return std::move(header.settings);
}

void refuse_changes(const Parameters& stored, const Parameters& asked, const std::string& path) {
  for (size_t i = 0; i < stored.size(); ++i) {
    if (!stored[i].is_fixed || format_value(stored[i]) == format_value(asked[i])) continue;
    refuse(EINVAL, "{} was made with {}={}, which cannot become {}; leave it out", path, stored[i].key,
           format_value(stored[i]), format_value(asked[i]));
  }
}

void require_whole(Device& file, const NandParameters& array, const std::string& path) {
  const uint64_t file_bytes = file.geometry().size_bytes;
  const uint64_t needed_bytes = drive_file_bytes(array, drive_version_in(read_drive_header(file)));
  if (file_bytes < needed_bytes) {
    fail_damaged("the drive file {} has been cut short by {}; copy it again, whole", path,
                 format_size(needed_bytes - file_bytes));
  }
}

void empty_unless_as_planned(const std::string& path, ConstBytes header, const NandParameters& array) {
  ImageDevice file(path, Access::read_write, 0);
  const ByteVector stored = read_drive_header(file);
  for (uint32_t version = 1; version <= kDriveVersion; ++version) {
    const bool is_whole = file.geometry().size_bytes >= drive_file_bytes(array, version);
    if (is_whole && stored == with_drive_version({header.begin(), header.end()}, version)) return;
  }
  if (truncate(path.c_str(), 0) != 0) refuse(errno, "cannot make a drive in {}: {}", path, errno_text(errno));
}

}  // namespace hwfs::device::nand
