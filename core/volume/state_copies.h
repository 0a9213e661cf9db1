// The volume's state, in two copies that are written in turn, so that a torn write leaves the one before.
#pragma once

#include "core/format/layout.h"
#include "core/volume/disk.h"

namespace hwfs::volume {

class StateCopies {
 public:
  // Reads both. A copy that is not whole may have been the newer, so the volume then counts as dirty.
  StateCopies(Disk& disk, const format::Label& label);

  const format::State& current() const { return current_; }

  // Replaces the older copy, and flushes.
  void write(format::State state);

 private:
  Disk& disk_;
  format::Layout layout_;
  format::State current_;
  size_t older_copy_ = 0;
};

// A copy of the state or the commit record; nothing if it is not whole.
template <class Header>
std::optional<Header> read_header(Disk& disk, uint64_t offset_bytes, const Uuid& uuid) {
  ByteVector bytes(format::kHeaderBytes);
  disk.run(Request::read(offset_bytes, bytes));
  return format::decode_header<Header>(bytes, uuid);
}

}  // namespace hwfs::volume
