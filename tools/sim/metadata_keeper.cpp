#include "tools/sim/metadata_keeper.h"

#include <functional>

namespace hwfs::sim {

void MetadataKeeper::submit(const device::Request& request) {
  const uint64_t offset_bytes = request.offset_bytes;
  if (request.operation == device::Operation::read) {
    recall(offset_bytes, request.into);
  } else if (request.operation != device::Operation::flush) {
    forget(offset_bytes, offset_bytes + request.length_bytes);
    if (request.block_class != device::BlockClass::data && !is_zero(request.from)) {
      pieces_[offset_bytes].assign(request.from.begin(), request.from.end());
    }
  }
  device::Request bare = request;
  bare.into = {};
  bare.from = {};
  DeviceWrapper::submit(bare);
}

MetadataKeeper::Pieces::iterator MetadataKeeper::first_to_end_after(uint64_t offset_bytes) {
  const auto later = pieces_.upper_bound(offset_bytes);
  if (later == pieces_.begin()) return later;
  const auto earlier = std::prev(later);
  return earlier->first + earlier->second.size() > offset_bytes ? earlier : later;
}

void MetadataKeeper::recall(uint64_t offset_bytes, Bytes into) {
  const std::less<> before;
  if (!before(into.data(), zeros_.data()) && before(into.data(), zeros_.data() + zeros_.size())) return;
  zero_bytes(into);
  const uint64_t end_bytes = offset_bytes + into.size();
  for (auto piece = first_to_end_after(offset_bytes); piece != pieces_.end() && piece->first < end_bytes; ++piece) {
    const uint64_t from = std::max(piece->first, offset_bytes);
    const uint64_t to = std::min(piece->first + piece->second.size(), end_bytes);
    copy_bytes(ConstBytes(piece->second).subspan(from - piece->first, to - from), into.subspan(from - offset_bytes));
  }
}

void MetadataKeeper::forget(uint64_t begin_bytes, uint64_t end_bytes) {
  for (auto piece = first_to_end_after(begin_bytes); piece != pieces_.end() && piece->first < end_bytes;) {
    auto& [start, bytes] = *piece;
    if (start + bytes.size() > end_bytes) {
      const ConstBytes tail = ConstBytes(bytes).subspan(end_bytes - start);
      pieces_[end_bytes].assign(tail.begin(), tail.end());
    }
    if (start < begin_bytes) bytes.resize(begin_bytes - start);
    piece = start < begin_bytes ? std::next(piece) : pieces_.erase(piece);
  }
}

}  // namespace hwfs::sim
