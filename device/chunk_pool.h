#pragma once

#include <cstddef>
#include <cstdlib>
#include <memory>
#include <vector>

namespace hwfs::device {

// Memory in chunks of one size, which lasts as long as the pool. A large pool asks for huge pages: a drive's map is
// read at random, and with small pages most of that time goes to TLB misses.
class ChunkPool {
 public:
  explicit ChunkPool(size_t chunk_bytes) : chunk_bytes_(chunk_bytes) {}

  // Not initialised.
  void* take();
  void give_back(void* chunk) { free_.push_back(chunk); }

 private:
  struct Free {
    void operator()(void* slab) const { std::free(slab); }
  };

  void grow();

  size_t chunk_bytes_;
  size_t total_bytes_ = 0;
  std::vector<std::unique_ptr<void, Free>> slabs_;
  std::vector<void*> free_;
};

}  // namespace hwfs::device
