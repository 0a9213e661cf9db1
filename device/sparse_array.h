#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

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
    if (!chunks_[chunk]) chunks_[chunk] = std::make_unique<Chunk>();
    return (*chunks_[chunk])[index % kChunkItems];
  }

  // Returns the whole chunk with that item, which has been changed, to default values, and gives back its memory.
  void drop_chunk_with(uint64_t index) { chunks_[index / kChunkItems].reset(); }

 private:
  using Chunk = std::array<T, kChunkItems>;

  std::vector<std::unique_ptr<Chunk>> chunks_;
};

}  // namespace hwfs::device
