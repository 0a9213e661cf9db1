#include "device/base/scratch_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>

#include "device/base/error.h"

namespace hwfs {

std::string scratch_directory() {
  const char* chosen = std::getenv("TMPDIR");
  if (chosen != nullptr && *chosen != '\0') return chosen;
  return access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

void ScratchFile::append(ConstBytes bytes) {
  if (!file_) {
    std::string path = scratch_directory() + "/hwfs-XXXXXX";
    file_ = Descriptor(mkostemp(path.data(), O_CLOEXEC));
    if (!file_) require_success(errno);
    unlink(path.c_str());
  }
  require_success(file_.write_at(size_bytes_, bytes));
  size_bytes_ += bytes.size();
}

void ScratchFile::read(uint64_t offset_bytes, Bytes into) const { require_success(file_.read_at(offset_bytes, into)); }

void ScratchFile::require_success(int code) const {
  if (code == 0) return;
  fail_io(code, "cannot keep {} in {}: {}; set TMPDIR to a directory with room", purpose_, scratch_directory(),
          errno_text(code));
}

}  // namespace hwfs
