// The work of a mail spool: small files that come, grow, are read and go. fio cannot mix creation with removal.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

namespace hwfs::compare {

// Makes the directory `spool`, and does the same `steps` there each time. Throws if a file does not read back as it
// was written. `between_steps` may throw to end it early.
void run_mail(const std::string& spool, uint64_t steps, const std::function<void()>& between_steps);

}  // namespace hwfs::compare
