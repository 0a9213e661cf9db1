// What people read of a run or a sweep, on a terminal or a page.
#pragma once

#include "tools/report/table.h"
#include "tools/sim/sweep.h"

namespace hwfs::sim {

// One line that says what was run. Of a sweep, it leaves out what may vary.
std::string headline(const Sweep& sweep);

std::vector<report::Table> tables_of(const Sweep& sweep);

// Each once, and with the points that it holds for unless that is all of them.
std::vector<std::string> notes_of(const Sweep& sweep);

}  // namespace hwfs::sim
