#include "fuse/log.h"

#include <fmt/core.h>
#include <syslog.h>

#include <utility>

#include "core/cli/output.h"
#include "device/base/text.h"

namespace hwfs::fuse {

void Log::switch_to_syslog() {
  openlog("mount.hwfs", LOG_PID, LOG_DAEMON);
  uses_syslog_ = true;
}

void Log::write(std::string_view text) {
  if (!has_room()) {
    ++lines_dropped_;
    return;
  }
  budget_spent_until_ = std::max(budget_spent_until_, SteadyClock::now()) + kLineCost;
  std::string line = fmt::format("{}: {}", device_name_, text);
  if (lines_dropped_ > 0)
    line += fmt::format(" ({} lines before this were left out)", std::exchange(lines_dropped_, 0));
  if (uses_syslog_) {
    syslog(LOG_ERR, "%s", printable(line).c_str());
  } else {
    print_message("mount.hwfs", line);
  }
}

}  // namespace hwfs::fuse
