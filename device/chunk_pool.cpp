#include "device/chunk_pool.h"

#include <sys/mman.h>

#include <new>

#include "device/base/bytes.h"

namespace hwfs::device {
namespace {

constexpr size_t kHugePageBytes = 2 * kMiB;
// Below this, a huge page that is hardly used would be a large share of the pool.
constexpr size_t kLargePoolBytes = 2 * kHugePageBytes;

}  // namespace

void* ChunkPool::take() {
  if (free_.empty()) grow();
  void* const chunk = free_.back();
  free_.pop_back();
  return chunk;
}

void ChunkPool::grow() {
  const bool is_large = total_bytes_ >= kLargePoolBytes;
  const size_t slab_bytes = is_large ? round_up(chunk_bytes_, kHugePageBytes) : chunk_bytes_;
  std::unique_ptr<void, Free> owned(is_large ? std::aligned_alloc(kHugePageBytes, slab_bytes)
                                             : std::malloc(slab_bytes));
  if (!owned) throw std::bad_alloc();
  auto* const slab = static_cast<std::byte*>(slabs_.emplace_back(std::move(owned)).get());
  if (is_large) madvise(slab, slab_bytes, MADV_HUGEPAGE);
  total_bytes_ += slab_bytes;
  for (size_t count = slab_bytes / chunk_bytes_; count > 0; --count) free_.push_back(slab + (count - 1) * chunk_bytes_);
}

}  // namespace hwfs::device
