#include "tools/sim/output/vcd.h"

#include <fmt/format.h>

namespace hwfs::sim {
namespace {

using engine::State;

constexpr size_t kNameBytes = 24;

struct Wire {
  std::string_view name;
  size_t bits;
};

// In the order of VcdWriter::Signal.
constexpr std::array<Wire, VcdWriter::signal_count> kWires = {{{"state", 5},
                                                               {"state_name", 8 * kNameBytes},
                                                               {"waiting", 1},
                                                               {"operation", 5},
                                                               {"filename", 64},
                                                               {"length", 64},
                                                               {"offset", 64},
                                                               {"new_command", 1},
                                                               {"done", 1},
                                                               {"file_not_found", 1},
                                                               {"read_fifo_write", 1},
                                                               {"write_fifo_read", 1},
                                                               {"operation", 2},
                                                               {"offset", 64},
                                                               {"length", 64},
                                                               {"outstanding", 16}}};

char code_for(size_t signal) { return static_cast<char>('A' + signal); }

template <class Enumeration>
std::string legend(size_t count, std::string_view (*name)(Enumeration)) {
  std::string text;
  for (size_t i = 0; i < count; ++i) text += fmt::format(" {}={}", i, name(static_cast<Enumeration>(i)));
  return text;
}

}  // namespace

void VcdWriter::command_begins(const engine::Command& command, Time now) {
  set(now, operation, static_cast<uint64_t>(command.operation));
  if (command.name != format::ShortName{}) set(now, filename, __builtin_bswap64(std::bit_cast<uint64_t>(command.name)));
  set(now, length, command.length_bytes);
  set(now, offset, command.offset_bytes);
  set(now, new_command, 1);
  is_new_command_ = true;
}

// Commands follow each other with no gap, so the reply stays on the ports through the next one's first cycle.
void VcdWriter::command_ends(const engine::Reply& reply, Time now) {
  set(now, done, 1);
  set(now, file_not_found, reply.status == engine::Status::file_not_found ? 1 : 0);
}

void VcdWriter::state(State state, Period period) {
  const Time begin = std::max(period.begin, std::exchange(state_ended_, period.end));
  set(begin, state_number, static_cast<uint64_t>(state));
  set(begin, state_text, static_cast<uint64_t>(state));
  set(begin, waiting, 0);
  set(period.end, waiting, 1);
  if (state == State::read_data || state == State::write_data) {
    const Signal fifo = state == State::read_data ? read_fifo : write_fifo;
    set(begin, fifo, 1);
    set(period.end, fifo, 0);
  }
  if (std::exchange(is_new_command_, false)) {
    for (const Signal pulse : {new_command, done, file_not_found}) set(period.end, pulse, 0);
  }
}

void VcdWriter::request(const device::Request& request, Period period) {
  set(period.begin, request_operation, static_cast<uint64_t>(request.operation));
  set(period.begin, request_offset, request.offset_bytes);
  set(period.begin, request_length, request.length_bytes);
  set(period.begin, outstanding, 1);
  set(period.end, outstanding, UINT64_MAX);
  // If there is an engine, its next state may be reported later still.
  write_before(state_ended_ > Time{} ? std::min(period.begin, state_ended_) : period.begin);
}

void VcdWriter::run_ends(Time now) {
  set(now, waiting, 0);
  write_before(now + Time(1));
  file_.print("#{}\n", now.count() + 1);
  file_.finish();
}

void VcdWriter::write_header() {
  file_.print("$version hwfs sim $end\n$comment state:{} $end\n", legend(engine::kStateCount, engine::state_name));
  file_.print("$comment engine.operation:{} $end\n", legend(engine::kOperationCount, engine::operation_name));
  file_.print("$comment device.operation: 0=read 1=write 2=flush 3=discard $end\n$timescale 1ps $end\n");
  file_.print("$scope module engine $end\n");
  for (size_t i = 0; i < kWires.size(); ++i) {
    if (i == request_operation) file_.print("$upscope $end\n$scope module device $end\n");
    file_.print("$var wire {} {} {} $end\n", kWires[i].bits, code_for(i), kWires[i].name);
  }
  file_.print("$upscope $end\n$enddefinitions $end\n");
}

void VcdWriter::write_before(Time limit) {
  if (file_.is_empty()) write_header();
  while (!pending_.empty() && pending_.begin()->first < limit) {
    const Time moment = pending_.begin()->first;
    for (; !pending_.empty() && pending_.begin()->first == moment; pending_.erase(pending_.begin())) {
      const auto [signal, value] = pending_.begin()->second;
      values_[signal] = signal == outstanding ? values_[signal] + value : value;
    }
    if (written_ == values_) continue;
    file_.print("#{}\n", moment.count());
    for (size_t i = 0; i < signal_count; ++i) {
      if (!written_ || (*written_)[i] != values_[i]) write_value(static_cast<Signal>(i));
    }
    written_ = values_;
  }
}

void VcdWriter::write_value(Signal signal) {
  if (kWires[signal].bits == 1) return file_.print("{}{}\n", values_[signal], code_for(signal));
  if (signal != state_text) return file_.print("b{:b} {}\n", values_[signal], code_for(signal));
  std::string bits;
  for (const char letter : state_name(static_cast<State>(values_[signal]))) bits += fmt::format("{:08b}", int{letter});
  file_.print("b{} {}\n", bits, code_for(signal));
}

}  // namespace hwfs::sim
