#pragma once

#include <vector>

#include "core/base/scratch_file.h"
#include "tools/sim/trace/formats.h"

namespace hwfs::sim {

// Any number of records in a fixed amount of memory: the rest lie in a temporary file that has no name.
class Spool {
 public:
  void append(const TraceRecord& record);
  void for_each(const std::function<void(const TraceRecord&)>& visit) const;

 private:
  ScratchFile earlier_{"the requests"};
  std::vector<TraceRecord> latest_;
};

}  // namespace hwfs::sim
