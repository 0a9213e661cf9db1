#include "core/rtl/adapter/verilated_core.h"

#include <Vhwfs_core.h>
#include <verilated_vcd_c.h>

#include "core/rtl/adapter/clocked_core.h"
#include "core/rtl/adapter/core_engine.h"

namespace hwfs::rtl {
namespace {

// Verilator's own file would end the program if a write failed.
class Waveform final : private VerilatedVcdFile, NonCopyable {
 public:
  Waveform(WaveformSink sink) : sink_(std::move(sink)) {}
  ~Waveform() override { dump_.close(); }

  void sample(Vhwfs_core& model, Time now) {
    if (!dump_.isOpen()) {
      origin_ = now;
      model.trace(&dump_, INT_MAX);
      dump_.set_time_resolution("1ps");
      dump_.open("");
    } else if (now <= latest_) {
      return;
    }
    latest_ = now;
    dump_.dump(static_cast<uint64_t>((now - origin_).count()));
  }

 private:
  bool open(const std::string& /*name*/) override { return true; }
  void close() override {}
  ssize_t write(const char* text, ssize_t size) override {
    sink_({text, static_cast<size_t>(size)});
    return size;
  }

  WaveformSink sink_;
  VerilatedVcdC dump_{this};
  Time origin_{};
  Time latest_{};
};

struct PlainBench {
  static Stalls stalls() { return {}; }
  bool is_watching() const { return waveform != nullptr; }
  void sample(Vhwfs_core& model, Time now) const {
    if (waveform) waveform->sample(model, now);
  }

  std::unique_ptr<Waveform> waveform;
};

}  // namespace

void require_classic(const format::Shape& shape) {
  if (shape.profile != format::Profile::classic)
    refuse(EINVAL, "the core serves only the classic profile; make the volume with 'mkhwfs --profile classic'");
}

std::unique_ptr<Core> make_core(volume::Volume& volume, engine::CycleCounter& cycles, const WaveformSink& waveform) {
  require_classic(volume.shape());
  return std::make_unique<ClockedCore<Vhwfs_core, PlainBench>>(
      volume, cycles, kDeepestQueue, PlainBench{waveform ? std::make_unique<Waveform>(waveform) : nullptr});
}

engine::MakeSubstitute as_engine(const WaveformSink& waveform) {
  return [waveform](volume::Volume& volume, engine::CycleCounter& cycles) {
    return std::make_unique<CoreEngine>(volume, make_core(volume, cycles, waveform));
  };
}

}  // namespace hwfs::rtl
