#pragma once

#include <array>
#include <cstdint>
#include <new>
#include <type_traits>
#include <utility>
#include <vector>

#include "device/chunk_pool.h"

namespace hwfs::device {

// A huge array of default values that takes memory only where it has been changed.
template <class T>
class SparseArray {
 public:
  static constexpr uint64_t kChunkItems = 1024;

  T get(uint64_t index) const {
    const uint64_t chunk = index / kChunkItems;
    return chunk < chunks_.size() && chunks_[chunk] ? (*chunks_[chunk])[index % kChunkItems] : T{};
  }

  // Advice that the item will soon be used.
  void prefetch(uint64_t index) const {
    const uint64_t chunk = index / kChunkItems;
    if (chunk < chunks_.size() && chunks_[chunk]) __builtin_prefetch(&(*chunks_[chunk])[index % kChunkItems]);
  }

  T& edit(uint64_t index) {
    const uint64_t chunk = index / kChunkItems;
    if (chunk >= chunks_.size()) chunks_.resize(chunk + 1);
    if (!chunks_[chunk]) chunks_[chunk] = new (pool_.take()) Chunk();
    return (*chunks_[chunk])[index % kChunkItems];
  }

  // Returns the whole chunk with that item, which has been changed, to default values, and keeps its memory for
  // another.
  void drop_chunk_with(uint64_t index) { pool_.give_back(std::exchange(chunks_[index / kChunkItems], nullptr)); }

 private:
  using Chunk = std::array<T, kChunkItems>;
  static_assert(std::is_trivially_destructible_v<T>);

  ChunkPool pool_{sizeof(Chunk)};
  std::vector<Chunk*> chunks_;
};

}  // namespace hwfs::device
