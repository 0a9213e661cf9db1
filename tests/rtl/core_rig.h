// A classic volume on a disk that ends its requests in any order, with either the engine or the core at work on it.
#pragma once

#include "tests/rtl/models/stalling_core.h"
#include "tests/support/shuffling_device.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {

class CoreRig {
 public:
  // It starts with the engine.
  CoreRig(uint32_t block_bytes, uint64_t blocks);

  void switch_to_core(MakeCore make_core = narrow_core, uint64_t seed = 1);
  void switch_to_engine();

  rtl::Reply run(rtl::Operation operation, uint64_t argument = 0) { return core_->run({operation, argument}); }
  rtl::Reply run(rtl::Operation operation, const std::string& name);
  // These seek first. A read leaves `bytes` with what it got.
  rtl::Reply write(uint64_t offset_bytes, const std::string& bytes);
  rtl::Reply read(uint64_t offset_bytes, std::string& bytes);

  // While the core is at work.
  volume::Disk& queue() { return attached_->disk(); }

  uint32_t word(BlockNumber block, uint32_t index);
  void set_word(BlockNumber block, uint32_t index, uint32_t value);

  ShufflingDevice* disk;
  TestVolume volume;
  engine::CycleCounter cycles;

 private:
  std::unique_ptr<volume::Volume> attached_;
  std::unique_ptr<rtl::Core> core_;
};

}  // namespace hwfs::test
