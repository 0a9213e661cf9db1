// The core as the programs have it: 32 bits wide, for any block size, with a queue of up to 32.
#pragma once

#include "core/engine/substitute.h"
#include "core/rtl/adapter/core.h"

namespace hwfs::rtl {

constexpr uint32_t kDeepestQueue = 32;

// Takes the text of a value change dump of the core's signals, a piece at a time.
using WaveformSink = std::function<void(std::string_view)>;

std::unique_ptr<Core> make_core(volume::Volume& volume, engine::CycleCounter& cycles,
                                const WaveformSink& waveform = {});

// For engine::Options.
engine::MakeSubstitute as_engine(const WaveformSink& waveform = {});

// Throws unless the core can serve a volume of this shape.
void require_classic(const format::Shape& shape);

}  // namespace hwfs::rtl
