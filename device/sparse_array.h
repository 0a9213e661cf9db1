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
  T get(uint64_t index) const {
    const uint64_t chunk = index / kChunkItems;
    return chunk < chunks_.size() && chunks_[chunk] ? (*chunks_[chunk])[index % kChunkItems] : T{};
  }

  T& edit(uint64_t index) {
    const uint64_t chunk = index / kChunkItems;
    if (chunk >= chunks_.size()) chunks_.resize(chunk + 1);
    if (!chunks_[chunk]) chunks_[chunk] = std::make_unique<Chunk>();
    return (*chunks_[chunk])[index % kChunkItems];
  }

 private:
  static constexpr uint64_t kChunkItems = 1024;
  using Chunk = std::array<T, kChunkItems>;

  std::vector<std::unique_ptr<Chunk>> chunks_;
};

}  // namespace hwfs::device
