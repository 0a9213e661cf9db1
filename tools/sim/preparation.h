// Putting flash in the state in which a run should find it. Other devices have no such state.
#pragma once

#include <functional>

#include "tools/sim/request_driver.h"

namespace hwfs::sim {

// Hands every request of a load to its argument, the same each time.
using Load = std::function<void(const std::function<void(const Io&)>&)>;

// If the experiment asks for it: writes the whole device, and then single pages at random until the write
// amplification is steady.
void precondition(Bench& bench);

// Writes what the load will read, since a drive answers at once for a page that was never written.
void write_what_is_read(Bench& bench, const Load& load);

}  // namespace hwfs::sim
