#include "tools/sim/bench.h"

#include <unistd.h>

#include "device/base/size.h"
#include "device/open_device.h"
#include "device/system/kinds.h"
#include "tools/sim/metadata_keeper.h"
#include "tools/sim/system.h"

namespace hwfs::sim {
namespace {

// Only the device's kind knows whether a description gives a size, so this tries to open it.
std::unique_ptr<device::Device> open_model(const device::SystemDescription& system, uint64_t needed_bytes,
                                           bool payload) {
  try {
    return device::open_system(system, {.payload = payload});
  } catch (const Error&) {
    const uint64_t size_bytes = std::max(kGiB, round_up(needed_bytes + needed_bytes / 4, kGiB));
    return device::open_system(system, {.create_bytes = size_bytes, .payload = payload});
  }
}

void require_memory_for(uint64_t payload_bytes) {
  const auto memory_bytes = static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  if (payload_bytes <= memory_bytes / 3) return;
  refuse(ENOMEM,
         "a payload of {} would take most of this computer's memory; without --payload the figures are the same",
         format_size(payload_bytes));
}

}  // namespace

// Sees every request on its way to the system.
class Bench::Tap final : public device::DeviceWrapper {
 public:
  Tap(std::unique_ptr<Device> system, std::vector<Observer*> observers)
      : DeviceWrapper(std::move(system)),
        geometry_(DeviceWrapper::geometry()),
        observers_(std::move(observers)),
        data_bytes_of_tag_(geometry_.queue_depth) {}

  // Formatting would trim the whole drive, and so undo its ageing.
  device::Geometry geometry() const override {
    device::Geometry shown = geometry_;
    shown.wants_discard = shown.wants_discard && measurement.has_value();
    return shown;
  }

  ConstBytes mapping() const override { return inner().mapping(); }

  void submit(const device::Request& request) override {
    const bool moves_data =
        request.operation != device::Operation::discard && request.block_class == device::BlockClass::data;
    data_bytes_of_tag_[request.tag] = moves_data ? request.length_bytes : 0;
    if (measurement) measurement->note_submitted(request);
    DeviceWrapper::submit(request);
  }

  device::Completion collect() override { return note_ended(DeviceWrapper::collect()); }

  std::optional<device::Completion> try_collect() override {
    const std::optional<device::Completion> completion = DeviceWrapper::try_collect();
    return completion ? std::optional(note_ended(*completion)) : std::nullopt;
  }

  void begin_stage(std::string_view stage, uint64_t total_bytes) {
    stage_ = stage;
    total_bytes_ = total_bytes;
    moved_bytes_ = 0;
  }

  std::optional<Measurement> measurement;

 private:
  device::Completion note_ended(const device::Completion& completion) {
    constexpr uint64_t kRequestsBetweenReports = 256;
    moved_bytes_ += data_bytes_of_tag_[completion.tag];
    if (measurement) measurement->note_ended(completion, moved_bytes_);
    if (++requests_ % kRequestsBetweenReports == 0) {
      for (Observer* observer : observers_)
        observer->progress(stage_, std::min(moved_bytes_, total_bytes_), total_bytes_);
    }
    return completion;
  }

  device::Geometry geometry_;
  std::vector<Observer*> observers_;
  std::vector<uint64_t> data_bytes_of_tag_;
  std::string stage_;
  uint64_t total_bytes_ = 0;
  uint64_t moved_bytes_ = 0;
  uint64_t requests_ = 0;
};

Bench::Bench(const Experiment& experiment, std::vector<Observer*> observers)
    : outcome_{experiment}, observers_(std::move(observers)), system_(describe_system(experiment)) {
  if (!experiment.workload.empty()) return;
  const device::Settings none;
  outcome_.experiment.workload =
      device::values_from<device::SystemParameters>(experiment.raw ? none : system_.settings).sim_workload;
}

Bench::~Bench() = default;

void Bench::open(uint64_t needed_bytes, uint64_t longest_transfer_bytes) {
  std::unique_ptr<device::Device> system = open_model(system_, needed_bytes, experiment().payload);
  const uint64_t device_bytes = system->geometry().size_bytes;
  zeros_.emplace(std::max(kMiB, std::min(longest_transfer_bytes, device_bytes)));
  if (experiment().payload) {
    require_memory_for(experiment().precondition ? device_bytes : std::min(device_bytes, experiment().size_bytes));
  } else {
    system = std::make_unique<MetadataKeeper>(std::move(system), zeros());
  }
  tap_ = std::make_unique<Tap>(std::move(system), observers_);
  outcome_.device_bytes = device_bytes;
  outcome_.engine_clock_mhz = simulation().parameters().engine_clock_mhz;
  simulation().clock().set_fast_forward(true);
}

device::Device& Bench::device() { return *tap_; }

void Bench::prepare(std::string_view stage, uint64_t total_bytes) { tap_->begin_stage(stage, total_bytes); }

Measurement& Bench::begin_measuring(uint64_t total_bytes) {
  simulation().clock().set_fast_forward(false);
  tap_->begin_stage("running", total_bytes);
  return tap_->measurement.emplace(*tap_, total_bytes, experiment().intervals, observers_);
}

void Bench::end_measuring() {
  tap_->measurement->finish(outcome_);
  tap_->measurement.reset();
}

}  // namespace hwfs::sim
