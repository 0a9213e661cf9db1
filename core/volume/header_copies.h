// The state and the commit record, as a mirror's members have them: in each place, the newest whole copy counts.
#pragma once

#include "core/volume/disk.h"

namespace hwfs::volume {

using HeaderAge = std::pair<uint64_t, uint64_t>;
inline HeaderAge age_of(const format::State& state) { return {state.serial, 0}; }
inline HeaderAge age_of(const format::CommitRecord& record) { return {record.sequence, record.epoch}; }

template <class Header>
std::optional<Header> header_in(const Copy& copy, const Uuid& uuid) {
  return copy.bytes.empty() ? std::nullopt : format::decode_header<Header>(copy.bytes, uuid);
}

// Throws if no member can read it.
Copies read_header_copies(Disk& disk, uint64_t offset_bytes);

// One of its two places; nothing if that is not whole.
template <class Header>
std::optional<Header> read_header(Disk& disk, uint64_t offset_bytes, const Uuid& uuid) {
  std::optional<Header> newest;
  for (const Copy& copy : read_header_copies(disk, offset_bytes)) {
    const std::optional<Header> header = header_in<Header>(copy, uuid);
    if (header && (!newest || age_of(*header) > age_of(*newest))) newest = header;
  }
  return newest;
}

// A member's header, and what it should be.
struct HeaderToSettle {
  Copy copy;
  ByteVector good;
  std::optional<HeaderAge> worth;  // None if it is of no use.
};

// Rewrites those that differ, the least worth first, and each with a flush. So wherever the power is cut, each member
// still has a header that it could be mounted by.
void settle_headers(Disk& disk, std::vector<HeaderToSettle> headers, std::string_view what);

}  // namespace hwfs::volume
