#include "tools/sim/output/perfetto.h"

namespace hwfs::sim {
namespace {

constexpr int kEngine = 1;
constexpr int kDevice = 2;

// Track numbers are the viewer's thread numbers, which must differ even between processes.
constexpr size_t kCommands = 10;
constexpr size_t kStates = 11;
constexpr size_t kFirstLane = 100;

// The viewer counts nanoseconds. Slices are cut to them here, so that neighbours cannot overlap by rounding.
int64_t nanoseconds(Time time) { return std::chrono::duration_cast<std::chrono::nanoseconds>(time).count(); }

std::string microseconds(int64_t nanoseconds) {
  return fmt::format("{}.{:03}", nanoseconds / 1000, nanoseconds % 1000);
}

std::string range(uint64_t offset_bytes, uint64_t length_bytes) {
  return fmt::format(R"(,"args":{{"offset":{},"length":{}}})", offset_bytes, length_bytes);
}

}  // namespace

void PerfettoWriter::begin_event() {
  if (file_.is_empty()) {
    file_.print(R"({{"displayTimeUnit":"ns","traceEvents":[)"
                "\n"
                R"({{"ph":"M","name":"process_name","pid":{},"args":{{"name":"device"}}}})",
                kDevice);
  }
  file_.print(",\n");
}

void PerfettoWriter::name_track(Track track, std::string_view name) {
  begin_event();
  file_.print(R"({{"ph":"M","name":"thread_name","pid":{},"tid":{},"args":{{"name":"{}"}}}})", track.process,
              track.number, name);
}

void PerfettoWriter::slice(Track track, std::string_view name, Period period, const std::string& arguments) {
  const int64_t begin = nanoseconds(period.begin);
  begin_event();
  file_.print(R"({{"ph":"X","name":"{}","pid":{},"tid":{},"ts":{},"dur":{}{}}})", name, track.process, track.number,
              microseconds(begin), microseconds(nanoseconds(period.end) - begin), arguments);
}

void PerfettoWriter::command_begins(const engine::Command& command, Time now) {
  if (!command_began_) {
    begin_event();
    file_.print(R"({{"ph":"M","name":"process_name","pid":{},"args":{{"name":"engine"}}}})", kEngine);
    name_track({kEngine, kCommands}, "commands");
    name_track({kEngine, kStates}, "states");
  }
  command_ = command;
  command_began_ = now;
}

void PerfettoWriter::command_ends(const engine::Reply& /*reply*/, Time now) {
  slice({kEngine, kCommands}, operation_name(command_.operation), {*command_began_, now},
        range(command_.offset_bytes, command_.length_bytes));
}

void PerfettoWriter::state(engine::State state, Period period) {
  period.begin = std::max(period.begin, std::exchange(state_ended_, period.end));
  if (period.end > period.begin) slice({kEngine, kStates}, state_name(state), period);
}

void PerfettoWriter::request(const device::Request& request, Period period) {
  constexpr std::array kNames = {"read", "write", "flush", "discard"};
  const size_t lane = std::ranges::find_if(lanes_, [&](Time free) { return free <= period.begin; }) - lanes_.begin();
  if (lane == lanes_.size()) {
    lanes_.emplace_back();
    name_track({kDevice, kFirstLane + lane}, "requests");
  }
  lanes_[lane] = period.end;
  const bool is_data = request.block_class == device::BlockClass::data;
  slice({kDevice, kFirstLane + lane},
        fmt::format("{}{}", kNames[static_cast<size_t>(request.operation)], is_data ? "" : " metadata"), period,
        range(request.offset_bytes, request.length_bytes));
}

void PerfettoWriter::run_ends(Time /*now*/) {
  file_.print("\n]}}\n");
  file_.finish();
}

}  // namespace hwfs::sim
