#include "core/volume/header_copies.h"

namespace hwfs::volume {

Copies read_header_copies(Disk& disk, uint64_t offset_bytes) {
  const Copies copies = disk.healer.read({offset_bytes, format::kHeaderBytes});
  if (std::ranges::all_of(copies, [](const Copy& copy) { return copy.bytes.empty(); })) disk.finish(copies[0].memory);
  return copies;
}

void settle_headers(Disk& disk, std::vector<HeaderToSettle> headers, std::string_view what) {
  std::ranges::stable_sort(headers, {}, &HeaderToSettle::worth);
  for (const HeaderToSettle& header : headers) {
    if (header.copy.equals(header.good)) continue;
    disk.healer.settle(header.copy, header.good, what);
    disk.flush();
  }
}

}  // namespace hwfs::volume
