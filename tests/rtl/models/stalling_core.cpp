#include "tests/rtl/models/stalling_core.h"

#include <Vhwfs_core.h>
#include <Vplanted.h>
#include <Vwide.h>

#include <random>

#include "core/rtl/adapter/clocked_core.h"

namespace hwfs::test {
namespace {

class StallingBench {
 public:
  explicit StallingBench(uint64_t seed) : random_(seed), is_smooth_(seed == 0) {}

  // Each port changes between free, half stalled and nearly stopped, so that every queue both fills and drains.
  rtl::Stalls stalls() {
    if (++cycles_ > kMostCycles) throw std::runtime_error("the core hangs");
    if (is_smooth_) return {};
    if (cycles_ % 256 == 1) moods_ = random_();
    const uint64_t bits = random_();
    const uint64_t held = (moods_ & bits) | (moods_ & moods_ >> 8 & (bits >> 8 | bits >> 16));
    return {(held & 1) != 0, (held & 2) != 0, (held & 4) != 0, (held & 8) != 0, (held & 16) != 0, (held & 32) != 0};
  }

  bool is_watching() const { return !is_smooth_; }

  // A disk may take its requests in any order, which the volume's queue would hide.
  template <class Model>
  void sample(Model& model, device::Time /*now*/) {
    if (model.clk_i) return;
    if (model.request_ready_i) {
      if (std::ranges::count(blocks_being_written_, model.request_block_o) > 0)
        throw std::runtime_error("the core asks for a block that is being written");
      if (model.request_write_o) blocks_being_written_.at(model.request_tag_o) = model.request_block_o;
    }
    if (model.written_valid_i) blocks_being_written_.at(model.written_tag_i) = 0;
  }

 private:
  static constexpr uint64_t kMostCycles = 30'000'000;

  std::mt19937_64 random_;
  bool is_smooth_;
  uint64_t moods_ = 0;
  uint64_t cycles_ = 0;
  std::array<uint32_t, 32> blocks_being_written_{};  // By tag.
};

}  // namespace

std::unique_ptr<rtl::Core> narrow_core(volume::Volume& volume, engine::CycleCounter& cycles, uint64_t seed) {
  return std::make_unique<rtl::ClockedCore<Vhwfs_core, StallingBench>>(volume, cycles, 32, StallingBench(seed));
}

std::unique_ptr<rtl::Core> wide_core(volume::Volume& volume, engine::CycleCounter& cycles, uint64_t seed) {
  return std::make_unique<rtl::ClockedCore<Vwide, StallingBench>>(volume, cycles, 4, StallingBench(seed));
}

std::unique_ptr<rtl::Core> planted_core(volume::Volume& volume, engine::CycleCounter& cycles, uint64_t seed) {
  return std::make_unique<rtl::ClockedCore<Vplanted, StallingBench>>(volume, cycles, 4, StallingBench(seed));
}

}  // namespace hwfs::test
