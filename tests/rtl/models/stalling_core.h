// Models of the core whose ports stall at random, or never if the seed is 0. They throw if the core hangs.
#pragma once

#include "core/engine/substitute.h"
#include "core/rtl/adapter/core.h"

namespace hwfs::test {

using MakeCore = std::unique_ptr<rtl::Core> (*)(volume::Volume& volume, engine::CycleCounter& cycles, uint64_t seed);

// 32 bits and a queue of 32, as in the programs.
std::unique_ptr<rtl::Core> narrow_core(volume::Volume& volume, engine::CycleCounter& cycles, uint64_t seed);
// 256 bits, a queue of 4, and blocks of up to 4 KiB.
std::unique_ptr<rtl::Core> wide_core(volume::Volume& volume, engine::CycleCounter& cycles, uint64_t seed);
// 64 bits and a queue of 4, with that line of planted-bugs.txt which $HWFS_PLANTED_BUG numbers, or none for 0.
std::unique_ptr<rtl::Core> planted_core(volume::Volume& volume, engine::CycleCounter& cycles, uint64_t seed);

}  // namespace hwfs::test
