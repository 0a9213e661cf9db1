#include "tools/sim/trace/spool.h"

namespace hwfs::sim {
namespace {

constexpr size_t kBatchRecords = 4096;

}  // namespace

void Spool::append(const TraceRecord& record) {
  if (latest_.size() == kBatchRecords) {
    earlier_.append(std::as_bytes(std::span(latest_)));
    latest_.clear();
  }
  latest_.push_back(record);
}

void Spool::for_each(const std::function<void(const TraceRecord&)>& visit) const {
  std::vector<TraceRecord> batch(earlier_.size_bytes() > 0 ? kBatchRecords : 0);
  const Bytes bytes = std::as_writable_bytes(std::span(batch));
  for (uint64_t offset_bytes = 0; offset_bytes < earlier_.size_bytes(); offset_bytes += bytes.size()) {
    earlier_.read(offset_bytes, bytes);
    for (const TraceRecord& record : batch) visit(record);
  }
  for (const TraceRecord& record : latest_) visit(record);
}

}  // namespace hwfs::sim
