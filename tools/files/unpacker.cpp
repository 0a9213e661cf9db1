#include "tools/files/unpacker.h"

#include <archive.h>
#include <fcntl.h>
#include <unistd.h>

#include "core/base/error.h"

namespace hwfs::tools {
namespace {

constexpr size_t kPackedBufferBytes = 64 * kKiB;

}  // namespace

Unpacker::Unpacker(const Descriptor& file)
    : file_(file),
      buffer_(kPackedBufferBytes),
      gzip_(gzdopen(fcntl(file.get(), F_DUPFD_CLOEXEC, 0), "r"), gzclose),
      others_(archive_read_new(), archive_read_free) {
  if (!gzip_) refuse(errno);
  for (const auto support :
       {archive_read_support_format_raw, archive_read_support_filter_bzip2, archive_read_support_filter_xz,
        archive_read_support_filter_zstd, archive_read_support_filter_lz4}) {
    support(others_.get());
  }
}

int Unpacker::feed(archive* reader) {
  const auto from_gzip = [](archive*, void* self, const void** bytes) {
    return static_cast<Unpacker*>(self)->inflate(bytes);
  };
  const auto from_others = [](archive* asking, void* self, const void** bytes) {
    Unpacker& unpacker = *static_cast<Unpacker*>(self);
    const ssize_t count = unpacker.unpack(bytes);
    if (count < 0) archive_set_error(asking, EIO, "%s", unpacker.complaint().c_str());
    return count;
  };
  archive_entry* whole = nullptr;
  if (archive_read_open(others_.get(), this, nullptr, from_gzip, nullptr) != ARCHIVE_OK ||
      archive_read_next_header(others_.get(), &whole) != ARCHIVE_OK) {
    archive_set_error(reader, EIO, "%s", complaint().c_str());
    return ARCHIVE_FATAL;
  }
  return archive_read_open(reader, this, nullptr, from_others, nullptr);
}

void Unpacker::finish() {
  const void* bytes = nullptr;
  for (const auto step : {&Unpacker::unpack, &Unpacker::inflate}) {
    ssize_t count = 1;
    while (count > 0) count = (this->*step)(&bytes);
    if (count < 0) refuse_damaged_archive(complaint());
  }
  // Whoever writes to a pipe must not find it closed before the padding has gone through.
  while (read(file_.get(), buffer_.data(), buffer_.size()) > 0) {
  }
}

ssize_t Unpacker::inflate(const void** bytes) {
  *bytes = buffer_.data();
  const int count = gzread(gzip_.get(), buffer_.data(), buffer_.size());
  int status = Z_OK;
  gzerror(gzip_.get(), &status);
  return status == Z_OK ? count : -1;
}

ssize_t Unpacker::unpack(const void** bytes) {
  size_t size = 0;
  int64_t offset = 0;
  const int result = has_ended_ ? ARCHIVE_EOF : archive_read_data_block(others_.get(), bytes, &size, &offset);
  has_ended_ = result == ARCHIVE_EOF;
  return result < ARCHIVE_OK ? -1 : static_cast<ssize_t>(size);
}

std::string Unpacker::complaint() const {
  int status = Z_OK;
  const std::string_view text = gzerror(gzip_.get(), &status);
  // zlib starts with the descriptor's number.
  return status == Z_OK ? complaint_of(others_.get()) : std::string(text.substr(text.find(' ') + 1));
}

std::string complaint_of(archive* reader) {
  const char* text = archive_error_string(reader);
  return text != nullptr ? text : "it cannot be read";
}

void refuse_damaged_archive(std::string_view complaint) {
  refuse(EINVAL, "the archive is damaged or cut short ({})", complaint);
}

}  // namespace hwfs::tools
