#include "tools/sim/file_bench.h"

#include "core/posix/make_volume.h"
#include "core/query/scan.h"
#include "core/rtl/adapter/verilated_core.h"
#include "core/volume/attach.h"
#include "device/base/size.h"
#include "tools/sim/block_rams.h"
#include "tools/sim/preparation.h"

namespace hwfs::sim {
namespace {

constexpr format::ShortName kFileName = {'d', 'a', 't', 'a'};
constexpr uint64_t kLargestBlockBytes = 64 * kKiB;

// The matcher takes the same time whatever it finds, so a model need not look.
class Unmatched final : public query::Consumer {
 public:
  void take(ConstBytes /*bytes*/) override {}
  void take_zeros(uint64_t /*count*/) override {}
};

void check_suits_core(const device::SystemParameters& system, uint64_t block_bytes, Outcome& outcome) {
  if (system.engine_profile != "classic")
    refuse(EINVAL, "the core serves only the classic profile; add --set engine.profile=classic");
  if (system.engine_queue_depth > rtl::kDeepestQueue)
    refuse(EINVAL, "this build of the core has a queue of {}; give a smaller --queue-depth", rtl::kDeepestQueue);
  if (system.engine_burst_bytes >= 2 * block_bytes)
    outcome.notes.emplace_back("the core asks for one block at a time, whatever engine.burst says");
}

}  // namespace

FileBench::FileBench(Bench& bench, uint64_t file_bytes) : bench_(bench), file_bytes_(file_bytes) {
  bench.open(file_bytes, round_up(file_bytes, kLargestBlockBytes));
  if (file_bytes > bench.device().geometry().size_bytes) refuse_size();
  format();
}

void FileBench::format() {
  Experiment& experiment = bench_.experiment();
  const device::SystemParameters& system = bench_.simulation().parameters();
  const uint64_t block_bytes = experiment.block_bytes.value_or(system.engine_block_bytes);
  experiment.block_bytes = block_bytes;
  experiment.queue_depth = system.engine_queue_depth;
  bench_.outcome().profile = system.engine_profile;
  bench_.outcome().block_rams = block_rams_for(experiment.rtl ? "rtl" : system.engine_core, block_bytes);
  if (experiment.rtl) check_suits_core(system, block_bytes, bench_.outcome());
  // Small blocks cannot number all of a large device.
  const uint64_t reach_bytes = std::min(block_bytes, kLargestBlockBytes) << 31;
  if (file_bytes_ > reach_bytes && block_bytes >= 64) {
    refuse(EFBIG, "a volume of {} blocks holds {} at most; give a larger --block-size, or a smaller size",
           format_size(block_bytes), format_size(reach_bytes));
  }
  const format::Label label = format::plan_label(
      {.size_bytes = std::min(bench_.device().geometry().size_bytes, reach_bytes),
       .profile = system.engine_profile == "classic" ? format::Profile::classic : format::Profile::posix,
       .block_bytes = block_bytes});
  precondition(bench_);
  bench_.prepare("formatting", 0);
  posix::make_volume(bench_.device(), label);
}

void FileBench::start_engine(engine::MakeSubstitute make_substitute) {
  volume_ = volume::attach(bench_.device(), {});
  engine_.emplace(*volume_, engine::Options{.queue_depth = UINT32_MAX, .make_substitute = std::move(make_substitute)});
}

void FileBench::prepare_file() {
  bench_.prepare("writing the file", file_bytes_);
  start_engine();
  open();
  write(0, file_bytes_);
  close();
  volume_->close();
  engine_.reset();
}

void FileBench::begin_measuring(uint64_t total_bytes) {
  const Experiment& experiment = bench_.experiment();
  start_engine(experiment.rtl ? rtl::as_engine(experiment.waveform) : nullptr);
  cycles_before_ = engine_->cycles();
  measurement_ = &bench_.begin_measuring(total_bytes);
  engine_->watch_states(
      [this, origin = bench_.simulation().clock().now()](engine::State state, Time began, Time ended) {
        for (Observer* observer : bench_.observers()) observer->state(state, {began - origin, ended - origin});
      });
}

void FileBench::end_measuring() {
  if (volume_->has_changes()) execute({.operation = engine::Operation::sync});
  Outcome& outcome = bench_.outcome();
  for (size_t i = 0; i < engine::kStateCount; ++i) {
    const auto state = static_cast<engine::State>(i);
    outcome.breakdown.cycles_by_state[i] = engine_->cycles().cycles_in(state) - cycles_before_.cycles_in(state);
  }
  const uint64_t cycles = engine_->cycles().total() - cycles_before_.total();
  outcome.breakdown.engine_seconds = static_cast<double>(cycles) / outcome.engine_clock_mhz / 1e6;
  bench_.end_measuring();
}

void FileBench::open() {
  engine::Reply reply = execute({.operation = engine::Operation::open, .name = kFileName});
  if (reply.status == engine::Status::file_not_found) {
    reply = execute({.operation = engine::Operation::create, .name = kFileName});
  }
  slot_ = reply.file.number;
}

void FileBench::close() { execute({.operation = engine::Operation::close, .slot = slot_}); }

// With room for it, the engine reads the file's last block along with the others.
void FileBench::read(uint64_t offset_bytes, uint64_t length_bytes) {
  const bool reaches_end = offset_bytes + length_bytes == file_bytes_;
  const Bytes into = reaches_end ? bench_.zeros() : bench_.zeros().first(length_bytes);
  const engine::Reply reply = execute_timed({.operation = engine::Operation::read,
                                             .slot = slot_,
                                             .offset_bytes = offset_bytes,
                                             .length_bytes = length_bytes,
                                             .into = into});
  require(reply.value == length_bytes);
}

// A journal takes a long write in several commands.
void FileBench::write(uint64_t offset_bytes, uint64_t length_bytes) {
  for (const uint64_t end_bytes = offset_bytes + length_bytes; offset_bytes < end_bytes;) {
    offset_bytes += execute_timed({.operation = engine::Operation::write,
                                   .slot = slot_,
                                   .offset_bytes = offset_bytes,
                                   .length_bytes = end_bytes - offset_bytes,
                                   .from = bench_.zeros().first(end_bytes - offset_bytes)})
                        .value;
  }
}

void FileBench::remove() { execute_timed({.operation = engine::Operation::remove, .slot = slot_}); }

void FileBench::scan() {
  const Time began = measurement_->elapsed();
  Unmatched words;
  for (query::Scan scan(*engine_, bench_.device(), slot_, 0, {}); !scan.is_done();) scan.step(words);
  measurement_->note_latency(measurement_->elapsed() - began);
}

engine::Reply FileBench::execute(const engine::Command& command) {
  try {
    if (measurement_ == nullptr) return engine_->execute(command);
    for (Observer* observer : bench_.observers()) observer->command_begins(command, measurement_->elapsed());
    const engine::Reply reply = engine_->execute(command);
    for (Observer* observer : bench_.observers()) observer->command_ends(reply, measurement_->elapsed());
    return reply;
  } catch (const Error& error) {
    if (error.code() == ENOSPC) refuse_size();
    throw;
  }
}

engine::Reply FileBench::execute_timed(const engine::Command& command) {
  if (measurement_ == nullptr) return execute(command);
  const Time began = measurement_->elapsed();
  const engine::Reply reply = execute(command);
  measurement_->note_latency(measurement_->elapsed() - began);
  return reply;
}

void FileBench::refuse_size() const {
  refuse(ENOSPC, "a file of {} does not fit a volume on the {} of {}; give a smaller size, or --set size=SIZE",
         format_size(file_bytes_), format_size(bench_.outcome().device_bytes), bench_.experiment().system);
}

}  // namespace hwfs::sim
