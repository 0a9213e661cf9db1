// Shows on standard error how far a long job has come: on a terminal, once it has run for a moment.
#pragma once

#include <cstdint>
#include <string>

#include "device/base/non_copyable.h"
#include "device/base/steady_clock.h"

namespace hwfs {

class ProgressBar : NonCopyable {
 public:
  // With `always` it starts at once, and where there is no terminal it prints a line for each percent.
  enum class When { never, on_terminal, always };

  explicit ProgressBar(When when = When::on_terminal);
  ~ProgressBar() { wipe(); }

  void show(std::string_view stage, uint64_t done, uint64_t total);
  // For a job whose end is not known.
  void show_bytes(std::string_view stage, uint64_t done_bytes);
  // Clears the line, so that something else can be printed.
  void wipe();

 private:
  bool is_due();
  void draw(const std::string& line);

  bool is_terminal_;
  bool is_shown_;
  SteadyClock::time_point due_;
  std::string stage_;
  uint64_t percent_ = 0;
  size_t drawn_columns_ = 0;
};

}  // namespace hwfs
