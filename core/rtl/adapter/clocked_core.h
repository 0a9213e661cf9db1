// Clocks a Verilator model of hwfs_simulated, and drives its ports. It knows nothing of the file system.
//
// A `Testbench` that `is_watching()` is told of each half of a cycle, by `sample(model, time)`. At the start of each
// cycle, its `stalls()` may hold up any of the ports.
#pragma once

#include <verilated.h>

#include "core/engine/cycle_counter.h"
#include "core/rtl/adapter/controller.h"
#include "core/rtl/adapter/core.h"

namespace hwfs::rtl {

struct Stalls {
  bool command = false, reply = false, stream = false, request = false, data = false, written = false;

  bool any() const { return command || reply || stream || request || data || written; }
};

template <class Model, class Testbench>
class ClockedCore final : public Core {
 public:
  ClockedCore(volume::Volume& volume, engine::CycleCounter& cycles, uint32_t tags, Testbench bench)
      : cycles_(cycles), controller_(volume, tags, kBeatBytes), bench_(std::move(bench)) {
    model_.block_shift_i = std::countr_zero(volume.shape().block_bytes);
    model_.block_count_i = volume.block_count();
    model_.superblock_blocks_i = volume.shape().superblock_blocks;
    model_.resident_blocks_i = controller_.resident_blocks();
    model_.queue_depth_i = controller_.queue_depth();
    model_.rst_i = 1;
    model_.eval();
    settle();
    rise();
    model_.rst_i = 0;
  }

  Reply run(const Command& command) override {
    controller_.synchronise();
    model_.command_operation_i = static_cast<uint8_t>(command.operation);
    model_.command_argument_i = command.argument;
    Progress progress{.into = command.into, .from = command.from, .lane = command.position_bytes % kBeatBytes};
    while (!progress.is_answered) cycle(progress);
    end_state();
    controller_.synchronise();
    const Reply reply = read_reply();
    if (command.operation == Operation::read && reply.status == Status::done) {
      if (command.into.size() - progress.into.size() != reply.count_bytes || progress.is_in_packet)
        fail_io(EIO, "the core's stream does not match its reply");
    }
    return reply;
  }

 private:
  static constexpr size_t kBeatBytes = sizeof(std::declval<Model>().read_data_i);

  // By default Verilator starts a thread for each processor.
  struct Context : VerilatedContext {
    Context() {
      threads(1);
      traceEverOn(true);
    }
  };

  struct Progress {
    Bytes into;
    ConstBytes from;
    size_t lane = 0;
    bool is_taken = false;
    bool is_in_packet = false;
    bool is_answered = false;
  };

  // The core's valid signals are registers, so each can be answered before the inputs are evaluated.
  void cycle(Progress& progress) {
    const Stalls stalls = bench_.stalls();
    bool has_moved = drive_block_port(stalls);
    has_moved |= drive_client(stalls, progress);
    settle();
    if (model_.waiting_o && !has_moved && !stalls.any()) return wait();

    if (model_.read_valid_i && model_.read_ready_o) controller_.note_beat_read();
    if (model_.s_axis_tvalid_i && model_.s_axis_tready_o)
      progress.from =
          progress.from.subspan(std::min(progress.from.size(), kBeatBytes - std::exchange(progress.lane, 0)));
    count_cycle();
    rise();
  }

  bool drive_block_port(const Stalls& stalls) {
    model_.request_ready_i = model_.request_valid_o && !stalls.request &&
                             controller_.offer({model_.request_write_o != 0, model_.request_metadata_o != 0,
                                                BlockNumber{model_.request_block_o}, model_.request_tag_o});
    std::byte* into = model_.write_valid_o && !stalls.data ? controller_.beat_to_write() : nullptr;
    model_.write_ready_i = into != nullptr;
    if (into != nullptr) {
      std::memcpy(into, &model_.write_data_o, kBeatBytes);
      controller_.note_beat_written();
    }
    const auto written = stalls.written ? std::nullopt : controller_.take_written();
    model_.written_valid_i = written.has_value();
    if (written) {
      model_.written_tag_i = written->tag;
      model_.written_error_i = written->error != 0;
    }
    const std::byte* from = stalls.data ? nullptr : controller_.beat_to_read(model_.request_valid_o);
    model_.read_valid_i = from != nullptr;
    if (from != nullptr) {
      std::memcpy(&model_.read_data_i, from, kBeatBytes);
      model_.read_error_i = controller_.read_has_failed();
    }
    return model_.request_ready_i || model_.write_ready_i || model_.written_valid_i;
  }

  bool drive_client(const Stalls& stalls, Progress& progress) {
    model_.command_valid_i = !progress.is_taken && !stalls.command;
    progress.is_taken |= model_.command_valid_i && model_.command_ready_o;
    model_.reply_ready_i = !stalls.reply;
    progress.is_answered = model_.reply_valid_o && model_.reply_ready_i;

    model_.s_axis_tvalid_i = !progress.from.empty() && !stalls.stream;
    auto* beat = reinterpret_cast<std::byte*>(&model_.s_axis_tdata_i);
    if (progress.lane == 0 && progress.from.size() >= kBeatBytes) {
      std::memcpy(beat, progress.from.data(), kBeatBytes);
    } else if (!progress.from.empty()) {
      std::memcpy(beat + progress.lane, progress.from.data(),
                  std::min(progress.from.size(), kBeatBytes - progress.lane));
    }
    model_.m_axis_tready_i = !stalls.stream;
    if (!model_.m_axis_tvalid_o || stalls.stream) return false;
    take_beat(progress);
    return true;
  }

  void take_beat(Progress& progress) {
    const auto* beat = reinterpret_cast<const std::byte*>(&model_.m_axis_tdata_o);
    const uint32_t keep = model_.m_axis_tkeep_o;
    const size_t first = std::countr_zero(keep);
    const size_t size = std::bit_width(keep) - first;
    if (size > progress.into.size()) fail_io(EIO, "the core sent more than it was asked for");
    // A simulation reads zeros into zeros, which take no memory while they are not written.
    if (size < kBeatBytes || std::memcmp(progress.into.data(), beat, kBeatBytes) != 0)
      std::memcpy(progress.into.data(), beat + first, size);
    progress.into = progress.into.subspan(size);
    progress.is_in_packet = !model_.m_axis_tlast_o;
  }

  // Brings the outputs up to date with the inputs.
  void settle() {
    const uint32_t controls = model_.rst_i | model_.command_valid_i << 1 | model_.reply_ready_i << 2 |
                              model_.s_axis_tvalid_i << 3 | model_.m_axis_tready_i << 4 | model_.write_ready_i << 5 |
                              model_.read_valid_i << 6;
    const bool has_changed = std::exchange(controls_, controls) != controls;
    if (!has_changed && !bench_.is_watching()) return;
    model_.load_i ^= has_changed ? 1 : 0;
    model_.clk_i = 0;
    model_.eval();
  }

  void rise() {
    if (bench_.is_watching()) {
      bench_.sample(model_, controller_.now());
      model_.clk_i = 1;
      model_.eval();
      bench_.sample(model_, controller_.now() + controller_.period() / 2);
    } else {
      model_.cycle_i ^= 1;
      model_.eval();
    }
    controller_.tick();
  }

  // The clock stands still meanwhile, since nothing in the core would change.
  void wait() {
    end_state();
    const Time began = controller_.now();
    controller_.wait(model_.request_valid_o);
    if (controller_.now() > began) bench_.sample(model_, began);
  }

  void count_cycle() {
    if (model_.state_o != state_) end_state();
    if (state_cycles_++ > 0) return;
    state_ = model_.state_o;
    state_began_ = controller_.now();
  }

  void end_state() {
    const uint64_t cycles = std::exchange(state_cycles_, 0);
    if (cycles == 0) return;
    cycles_.record(static_cast<engine::State>(state_), cycles, state_began_,
                   state_began_ + controller_.period() * cycles);
  }

  Reply read_reply() {
    return {.status = static_cast<Status>(model_.reply_status_o),
            .count_bytes = model_.reply_count_o,
            .device_error = controller_.take_error(),
            .slot = SlotNumber{model_.file_slot_o},
            .name = std::bit_cast<format::ShortName>(model_.file_name_o),
            .length_bytes = model_.file_length_o,
            .root_inode = BlockNumber{model_.file_root_inode_o},
            .is_unlinked = model_.file_is_unlinked_o != 0,
            .free_blocks = model_.free_blocks_o,
            .slot_count = model_.slot_count_o,
            .file_count = model_.file_count_o,
            .first_orphan = SlotNumber{model_.first_orphan_o}};
  }

  engine::CycleCounter& cycles_;
  Controller controller_;
  Context context_;
  Model model_{&context_, "hwfs"};
  Testbench bench_;
  uint32_t controls_ = 0;
  uint8_t state_ = 0;
  uint64_t state_cycles_ = 0;
  Time state_began_{};
};

}  // namespace hwfs::rtl
