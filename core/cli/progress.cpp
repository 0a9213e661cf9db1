#include "core/cli/progress.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <utility>

#include "device/base/size.h"

namespace hwfs {
namespace {

constexpr auto kInterval = std::chrono::milliseconds(100);
constexpr uint64_t kBarColumns = 20;  // The whole line then fits a terminal of 40.

}  // namespace

ProgressBar::ProgressBar(When when)
    : is_terminal_(isatty(STDERR_FILENO) != 0),
      is_shown_(when == When::always || (when == When::on_terminal && is_terminal_)),
      due_(SteadyClock::now() + kInterval * (when == When::always ? 0 : 1)) {}

void ProgressBar::show(std::string_view stage, uint64_t done, uint64_t total) {
  if (!is_shown_) return;
  const uint64_t percent = done >= total ? 100 : static_cast<uint64_t>(__uint128_t{100} * done / total);
  if (is_terminal_) {
    if (!is_due()) return;
    const std::string filled(percent * kBarColumns / 100, '#');
    return draw(fmt::format("{}: {:3}% [{:.<{}}]", stage, percent, filled, kBarColumns));
  }
  if (std::exchange(percent_, percent) == percent && stage_ == stage) return;
  stage_ = stage;
  std::fputs(fmt::format("{}: {:3}%\n", stage, percent).c_str(), stderr);
}

void ProgressBar::show_bytes(std::string_view stage, uint64_t done_bytes) {
  if (is_shown_ && is_terminal_ && is_due()) draw(fmt::format("{}: {}", stage, format_size(done_bytes)));
}

void ProgressBar::wipe() {
  if (drawn_columns_ > 0) draw("");
}

bool ProgressBar::is_due() {
  const SteadyClock::time_point now = SteadyClock::now();
  if (now < due_) return false;
  due_ = now + kInterval;
  return true;
}

// Spaces cover the last line, so that any terminal will do.
void ProgressBar::draw(const std::string& line) {
  const size_t columns = std::max(line.size(), std::exchange(drawn_columns_, line.size()));
  std::fputs(fmt::format("\r{:<{}}\r", line, columns).c_str(), stderr);
}

}  // namespace hwfs
