// The bytes of a stream that may be compressed. A compressor's checksum comes last, so none of them can be trusted
// until `finish` has returned.
#pragma once

#include <zlib.h>

#include <memory>

#include "core/base/descriptor.h"

struct archive;

namespace hwfs::tools {

class Unpacker {
 public:
  explicit Unpacker(const Descriptor& file);
  Unpacker(const Unpacker&) = delete;
  Unpacker& operator=(const Unpacker&) = delete;

  // Makes these bytes the input of `reader`, and returns libarchive's status.
  int feed(archive* reader);
  // Reads to the end of the stream, and throws if it is damaged.
  void finish();

 private:
  ssize_t inflate(const void** bytes);
  ssize_t unpack(const void** bytes);
  std::string complaint() const;

  const Descriptor& file_;
  ByteVector buffer_;
  // libarchive does not check gzip's CRC. So zlib comes first, and passes any other stream on as it is.
  std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> gzip_;
  std::unique_ptr<archive, int (*)(archive*)> others_;
  bool has_ended_ = false;
};

// What libarchive has to say of its last failure.
std::string complaint_of(archive* reader);

[[noreturn]] void refuse_damaged_archive(std::string_view complaint);

}  // namespace hwfs::tools
