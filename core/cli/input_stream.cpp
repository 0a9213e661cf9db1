#include "core/cli/input_stream.h"

#define ZLIB_CONST
#include <archive.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

namespace hwfs {
namespace {

constexpr size_t kBufferBytes = 64 * kKiB;
constexpr std::string_view kGzipMagic = "\x1F\x8B";
constexpr std::string_view kLegacyLz4Magic = "\x02\x21\x4C\x18";

[[noreturn]] void refuse_compressed(const char* cause) {
  refuse(EINVAL,
         "it cannot be decompressed ({}); if it is damaged or cut short, copy it again, or else pipe it through its "
         "own decompressor",
         cause != nullptr ? cause : "bad data");
}

}  // namespace

Descriptor open_input(const std::string& path) {
  return Descriptor(path == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path.c_str(), O_RDONLY | O_CLOEXEC));
}

InputStream::InputStream(const Descriptor& file, bool (*is_plain)(ConstBytes))
    : file_(file), file_buffer_(kBufferBytes), file_position_bytes_(lseek(file.get(), 0, SEEK_CUR)) {
  unused_ = from_file();
  if (unused_.empty() || (is_plain != nullptr && is_plain(unused_))) {
    struct stat status{};
    is_seekable_ = fstat(file.get(), &status) == 0 && S_ISREG(status.st_mode);
    ready_ = std::exchange(unused_, {});
    return;
  }
  is_legacy_lz4_ = as_text(unused_).starts_with(kLegacyLz4Magic);
  if (as_text(unused_).starts_with(kGzipMagic)) {
    zlib_ = {new z_stream{}, [](z_stream* stream) { inflateEnd(std::unique_ptr<z_stream>(stream).get()); }};
    constexpr int kGzipWindowBits = MAX_WBITS + 16;
    if (inflateInit2(zlib_.get(), kGzipWindowBits) != Z_OK) refuse(ENOMEM);
    zlib_buffer_.resize(kBufferBytes);
    marks_its_end_ = true;
  }
  start_libarchive();
}

size_t InputStream::read(Bytes into) {
  size_t done = 0;
  while (done < into.size() && has_more()) {
    const size_t count = std::min(into.size() - done, ready_.size());
    copy_bytes(ready_.first(count), into.subspan(done));
    ready_ = ready_.subspan(count);
    done += count;
  }
  return done;
}

void InputStream::skip(uint64_t count) {
  if (is_seekable_ && count > ready_.size()) {
    file_position_bytes_ += count - std::exchange(ready_, {}).size();
    if (lseek(file_.get(), static_cast<off_t>(file_position_bytes_), SEEK_SET) < 0) has_ended_ = true;
    return;
  }
  while (count > 0 && has_more()) {
    const size_t step = std::min(count, ready_.size());
    ready_ = ready_.subspan(step);
    count -= step;
  }
}

std::optional<uint64_t> InputStream::file_offset_bytes() const {
  return is_seekable_ ? std::optional(file_position_bytes_ - ready_.size()) : std::nullopt;
}

bool InputStream::has_more() {
  if (ready_.empty() && !has_ended_) ready_ = libarchive_ ? from_libarchive() : from_file();
  has_ended_ = ready_.empty();
  return !has_ended_;
}

ConstBytes InputStream::from_file() {
  if (!unused_.empty()) return std::exchange(unused_, {});
  size_t done = 0;
  for (ssize_t count = 1; count > 0 && done < file_buffer_.size(); done += count) {
    count = ::read(file_.get(), &file_buffer_[done], file_buffer_.size() - done);
    if (count < 0) refuse(errno, "it cannot be read: {}", errno_text(errno));
  }
  file_position_bytes_ += done;
  return ConstBytes(file_buffer_).first(done);
}

ConstBytes InputStream::from_zlib() {
  zlib_->next_out = reinterpret_cast<Bytef*>(zlib_buffer_.data());
  zlib_->avail_out = zlib_buffer_.size();
  while (zlib_->avail_out == zlib_buffer_.size()) {
    ConstBytes packed = from_file();
    if (packed.empty() && is_in_gzip_member_) refuse_compressed("truncated gzip input");
    if (packed.empty()) break;
    if (!is_in_gzip_member_) {
      packed = packed.subspan(std::min(as_text(packed).find_first_not_of('\0'), packed.size()));
      if (!kGzipMagic.starts_with(as_text(packed).substr(0, kGzipMagic.size()))) note_trailing(packed);
      if (packed.empty() || !trailing_bytes_.empty()) continue;
      inflateReset(zlib_.get());
    }
    zlib_->next_in = reinterpret_cast<const Bytef*>(packed.data());
    zlib_->avail_in = packed.size();
    const int status = inflate(zlib_.get(), Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) refuse_compressed(zlib_->msg);
    is_in_gzip_member_ = status == Z_OK;
    unused_ = packed.last(zlib_->avail_in);
  }
  return ConstBytes(zlib_buffer_).first(zlib_buffer_.size() - zlib_->avail_out);
}

void InputStream::start_libarchive() {
  libarchive_ = {archive_read_new(), archive_read_free};
  archive* reader = libarchive_.get();
  archive_read_support_filter_all(reader);
  archive_read_support_format_raw(reader);
  archive_read_support_format_empty(reader);
  const auto feed = [](archive*, void* self, const void** bytes) -> la_ssize_t {
    InputStream& stream = *static_cast<InputStream*>(self);
    try {
      const ConstBytes fed = stream.feed_libarchive();
      *bytes = fed.data();
      return std::ssize(fed);
    } catch (const Error&) {
      stream.feed_failure_ = std::current_exception();
      return ARCHIVE_FATAL;
    }
  };
  archive_entry* whole = nullptr;
  if (archive_read_open(reader, this, nullptr, feed, nullptr) != ARCHIVE_OK) refuse_for_libarchive();
  const int status = archive_read_next_header(reader, &whole);
  has_ended_ = status == ARCHIVE_EOF;
  if (status < ARCHIVE_OK) refuse_for_libarchive();
  constexpr std::array kWithoutEndMark = {ARCHIVE_FILTER_NONE, ARCHIVE_FILTER_COMPRESS, ARCHIVE_FILTER_UU,
                                          ARCHIVE_FILTER_RPM};
  if (archive_filter_count(reader) > 1)
    marks_its_end_ = !is_legacy_lz4_ && std::ranges::count(kWithoutEndMark, archive_filter_code(reader, 0)) == 0;
}

ConstBytes InputStream::feed_libarchive() {
  const ConstBytes bytes = zlib_ ? from_zlib() : from_file();
  if (!bytes.empty()) last_fed_ = bytes;
  fed_bytes_ += bytes.size();
  return bytes;
}

ConstBytes InputStream::from_libarchive() {
  const void* bytes = nullptr;
  size_t size = 0;
  int64_t offset = 0;
  const int status = archive_read_data_block(libarchive_.get(), &bytes, &size, &offset);
  if (status == ARCHIVE_OK) return {static_cast<const std::byte*>(bytes), size};
  if (status != ARCHIVE_EOF || feed_failure_) refuse_for_libarchive();
  // Some of libarchive's decompressors stop silently at bytes that are not in their format.
  const uint64_t unused_bytes = fed_bytes_ - archive_filter_bytes(libarchive_.get(), -1);
  note_trailing(last_fed_.last(std::min<uint64_t>(unused_bytes, last_fed_.size())));
  while (!feed_libarchive().empty()) note_trailing(last_fed_);
  return {};
}

void InputStream::note_trailing(ConstBytes bytes) {
  if (trailing_bytes_.empty() && !is_zero(bytes))
    trailing_bytes_ = as_text(bytes).substr(as_text(bytes).find_first_not_of('\0'), kKiB);
}

void InputStream::refuse_for_libarchive() const {
  if (feed_failure_) std::rethrow_exception(feed_failure_);
  refuse_compressed(archive_error_string(libarchive_.get()));
}

}  // namespace hwfs
