#pragma once

#include "core/engine/engine.h"
#include "tools/sim/bench.h"

namespace hwfs::sim {

// A new volume on the bench's system, for a workload that gives the engine commands about one file.
class FileBench {
 public:
  // Opens the system, ages it if that is asked for, and formats it. The file will have so many bytes.
  FileBench(Bench& bench, uint64_t file_bytes);

  // Writes the file beforehand, full of zeros.
  void prepare_file();

  // The run lies between these two, on an engine that has nothing in its buffers. It ends with all on the device.
  void begin_measuring(uint64_t total_bytes);
  void end_measuring();

  // The file's commands. Opening creates it if need be; the last three have their latency counted.
  void open();
  void close();
  void read(uint64_t offset_bytes, uint64_t length_bytes);
  void write(uint64_t offset_bytes, uint64_t length_bytes);
  void remove();

  // Passes the whole file through the matcher, as one command of the host's.
  void scan();
  uint64_t device_reads() const { return volume_->request_counts().reads; }

  engine::Reply execute(const engine::Command& command);

 private:
  void format();
  void start_engine(engine::MakeSubstitute make_substitute = {});
  engine::Reply execute_timed(const engine::Command& command);
  [[noreturn]] void refuse_size() const;

  Bench& bench_;
  uint64_t file_bytes_;
  std::unique_ptr<volume::Volume> volume_;
  std::optional<engine::Engine> engine_;
  SlotNumber slot_ = SlotNumber::none;
  Measurement* measurement_ = nullptr;
  engine::CycleCounter cycles_before_;
};

}  // namespace hwfs::sim
