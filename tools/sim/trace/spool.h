#pragma once

#include <vector>

#include "core/base/descriptor.h"
#include "tools/sim/trace/formats.h"

namespace hwfs::sim {

// Any number of records in a fixed amount of memory: the rest lie in a temporary file that has no name.
class Spool {
 public:
  void append(const TraceRecord& record);
  void for_each(const std::function<void(const TraceRecord&)>& visit) const;

 private:
  void spill();

  Descriptor file_;
  uint64_t spilled_bytes_ = 0;
  std::vector<TraceRecord> latest_;
};

}  // namespace hwfs::sim
