// Reads ahead in an image with direct I/O, into buffers of its own. A stream's bytes then never pass through the host's
// page cache, which costs more than all our other work on them, and which holds them for the mount anyway.
//
// It only ever saves time: what it does not have, or could not read, the caller reads in the ordinary way.
#pragma once

#include <vector>

#include "device/image/read_ring.h"

namespace hwfs::device {

class DirectReader {
 public:
  // `direct` is the image opened for direct I/O, if its file system has that.
  DirectReader(const Descriptor& image, const Descriptor& direct) : image_(image), file_(direct) {}

  // Starts to read a long range, or the first part of it. Returns how many bytes that is.
  uint64_t prefetch(uint64_t offset_bytes, uint64_t length_bytes);
  // Fills `into`, or the first part of it, with what has been read ahead. Returns how many bytes that is.
  size_t take(uint64_t offset_bytes, Bytes into);
  // True if this byte is on its way.
  bool is_reading(uint64_t offset_bytes);
  // These bytes of the image are about to change.
  void forget(uint64_t offset_bytes, uint64_t length_bytes);

  // Notes the reads that have ended.
  void reap();
  void add_descriptor(std::vector<int>& descriptors) const { ring_.add_descriptor(descriptors); }

 private:
  struct Piece {
    uint64_t begin = 0;
    uint64_t end = 0;  // Equal to `begin` if it holds nothing.
    uint64_t ticket = 0;
    bool in_flight = false;
    bool passed = true;  // A reader has come to its end.
  };

  bool prepare();
  bool is_cached_by_host(uint64_t offset_bytes) const;
  Piece* piece_with(uint64_t offset_bytes);
  Piece* spare_piece();
  Bytes buffer_of(const Piece& piece) const;

  const Descriptor& image_;
  const Descriptor& file_;
  bool is_unavailable_ = false;
  std::vector<Piece> pieces_;
  uint64_t tickets_ = 0;
  std::unique_ptr<void, void (*)(void*)> memory_{nullptr, std::free};
  ReadRing ring_;  // Destroyed first: it waits for the reads into that memory.
};

}  // namespace hwfs::device
