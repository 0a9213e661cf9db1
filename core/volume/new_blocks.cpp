#include "core/volume/new_blocks.h"

#include <isa-l/crc64.h>

namespace hwfs::volume {
namespace {

constexpr uint64_t kMostNewBytes = 2 * kMiB;

uint64_t crc64(ConstBytes bytes, uint64_t so_far = 0) {
  return crc64_ecma_refl(so_far, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
}

}  // namespace

void NewBlocks::note_written(Extent extent, ConstBytes bytes) {
  const size_t block_bytes = bytes.size() / extent.count;
  are_few_ = are_few_ && crcs_.size() + extent.count <= std::min(format::kMostNewBlocks, kMostNewBytes / block_bytes);
  for (uint32_t i = 0; are_few_ && i < extent.count; ++i)
    crcs_[extent.start + i] = crc64(bytes.subspan(i * block_bytes, block_bytes));
}

void NewBlocks::list_in(format::CommitRecord& record, ConstBytes body) const {
  record.is_one_flush = 1;
  record.new_block_count = 0;
  record.whole_crc = crc64(body);
  for (const auto& [number, crc] : crcs_) {
    record.new_blocks.at(record.new_block_count++) = number;
    record.whole_crc = crc64(bytes_of(crc), record.whole_crc);
  }
}

}  // namespace hwfs::volume
