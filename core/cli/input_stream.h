// The bytes of a file or a pipe, decompressed if need be. A compressor's checksum comes last, so none of them can be
// trusted until the end has been read. Errors name no file.
#pragma once

#include <exception>
#include <memory>
#include <optional>

#include "device/base/descriptor.h"
#include "device/base/non_copyable.h"

struct archive;
struct z_stream_s;  // NOLINT(readability-identifier-naming): zlib's name.

namespace hwfs {

// "-" is standard input.
Descriptor open_input(const std::string& path);
inline std::string input_name(const std::string& path) { return path == "-" ? "standard input" : path; }

class InputStream : NonCopyable {
 public:
  // `is_plain` sees the first bytes, and can say that they are not compressed, whatever they look like.
  explicit InputStream(const Descriptor& file, bool (*is_plain)(ConstBytes start) = nullptr);

  // Returns the count, which is short only at the end.
  size_t read(Bytes into);
  // May go past the end.
  void skip(uint64_t count);
  // Where the next byte lies, if this is a regular file that `is_plain` knew.
  std::optional<uint64_t> file_offset_bytes() const;

  // After the end is read: the start of whatever followed the compressed data and its padding, and was ignored.
  std::string_view trailing_bytes() const { return trailing_bytes_; }
  // After the end is read: whether the compressor's own end mark shows that nothing is missing.
  bool is_known_whole() const { return marks_its_end_ && trailing_bytes_.empty(); }

 private:
  // The stages, each of which takes from the one before. They give their next bytes, or none at the end.
  ConstBytes from_file();
  ConstBytes from_zlib();
  ConstBytes from_libarchive();

  void start_libarchive();
  ConstBytes feed_libarchive();
  void note_trailing(ConstBytes bytes);
  [[noreturn]] void refuse_for_libarchive() const;
  bool has_more();

  const Descriptor& file_;
  ByteVector file_buffer_;
  ConstBytes unused_;  // Of that buffer.
  bool is_seekable_ = false;
  uint64_t file_position_bytes_ = 0;

  // libarchive does not check gzip's CRC, so zlib comes first.
  std::shared_ptr<z_stream_s> zlib_;
  ByteVector zlib_buffer_;
  bool is_in_gzip_member_ = false;

  uint64_t fed_bytes_ = 0;
  ConstBytes last_fed_;
  bool is_legacy_lz4_ = false;
  std::exception_ptr feed_failure_;
  std::shared_ptr<archive> libarchive_;

  ConstBytes ready_;
  bool has_ended_ = false;
  bool marks_its_end_ = false;
  std::string trailing_bytes_;
};

}  // namespace hwfs
