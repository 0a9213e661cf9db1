// What fsck.hwfs says, to people and to programs.
#pragma once

#include "core/check/repair.h"

namespace hwfs::tools {

// terminal.cpp. `advice` says why problems are left, and what to do about them.
void print_report(const std::string& device_name, const check::RepairReport& report, std::string_view advice,
                  bool verbose);
// Shows the problems and their remedy on standard error, and reads the answer. The end of input means no.
bool ask(const check::FaultKind& kind, std::span<const check::Problem> problems);
// Reports on standard error: at once if `always`, and otherwise only on a terminal and once a check has taken a while.
check::OnProgress progress_meter(bool always);

// json_report.cpp
void print_json_report(const std::string& device_name, const check::RepairReport& report, int exit_code);

}  // namespace hwfs::tools
