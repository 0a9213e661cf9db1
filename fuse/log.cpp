#include "fuse/log.h"

#include <fmt/core.h>
#include <syslog.h>

#include <utility>

#include "core/base/text.h"
#include "tools/common/output.h"

namespace hwfs::fuse {

void Log::switch_to_syslog() {
  openlog("mount.hwfs", LOG_PID, LOG_DAEMON);
  uses_syslog_ = true;
}

void Log::write(std::string_view text) {
  constexpr auto kLineCost = std::chrono::seconds(1);
  constexpr auto kBurst = 200 * kLineCost;
  const auto now = Clock::now();
  if (budget_spent_until_ > now + kBurst) {
    ++lines_dropped_;
    return;
  }
  budget_spent_until_ = std::max(budget_spent_until_, now) + kLineCost;
  std::string line = fmt::format("{}: {}", device_name_, text);
  if (lines_dropped_ > 0)
    line += fmt::format(" ({} lines before this were left out)", std::exchange(lines_dropped_, 0));
  if (uses_syslog_) {
    syslog(LOG_ERR, "%s", printable(line).c_str());
  } else {
    tools::print_message("mount.hwfs", line);
  }
}

}  // namespace hwfs::fuse
