// Reads ahead in an image with direct I/O, into buffers of its own. A stream's bytes then never pass through the host's
// cache, which costs more than all our other work on them, and which holds them for the mount anyway.
//
// It only ever saves time: what it does not have, or could not read, the caller reads in the ordinary way.
#pragma once

#include <memory>
#include <vector>

#include "core/base/descriptor.h"

struct io_uring;

namespace hwfs::device {

class DirectReader {
 public:
  explicit DirectReader(const Descriptor& image);
  DirectReader(const DirectReader&) = delete;
  DirectReader& operator=(const DirectReader&) = delete;
  ~DirectReader();

  // Starts to read a long range, or the first part of it. Returns how many bytes that is.
  uint64_t prefetch(uint64_t offset_bytes, uint64_t length_bytes);
  // Fills `into`, or the first part of it, with what was read ahead. Returns how many bytes that is.
  size_t take(uint64_t offset_bytes, Bytes into);
  // These bytes of the image are about to change.
  void forget(uint64_t offset_bytes, uint64_t length_bytes);

 private:
  struct Piece {
    uint64_t begin = 0;
    uint64_t end = 0;  // Equal to `begin` if it holds nothing.
    uint64_t ticket = 0;
    bool in_flight = false;
    bool passed = true;  // A reader has come to its end.
  };
  struct Ring;

  bool start_ring();
  bool is_cached_by_host(uint64_t offset_bytes) const;
  Piece* piece_with(uint64_t offset_bytes);
  Piece* spare_piece();
  Bytes buffer_of(const Piece& piece) const;
  bool reap(bool wait);

  const Descriptor& image_;
  std::unique_ptr<Ring> ring_;  // Made on first use, which is after a daemon has forked.
  bool is_unavailable_ = false;
  std::vector<Piece> pieces_;
  uint64_t tickets_ = 0;
};

}  // namespace hwfs::device
