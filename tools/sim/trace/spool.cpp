#include "tools/sim/trace/spool.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>

namespace hwfs::sim {
namespace {

constexpr size_t kBatchRecords = 4096;

std::string scratch_directory() {
  const char* chosen = std::getenv("TMPDIR");
  return chosen != nullptr && *chosen != '\0' ? chosen : "/var/tmp";
}

[[noreturn]] void fail_to_spool(int code) {
  fail_io(code, "cannot keep the requests in {}: {}; set TMPDIR to a directory with room", scratch_directory(),
          errno_text(code));
}

}  // namespace

void Spool::append(const TraceRecord& record) {
  if (latest_.size() == kBatchRecords) spill();
  latest_.push_back(record);
}

void Spool::spill() {
  if (!file_) {
    std::string path = scratch_directory() + "/hwfs-trace.XXXXXX";
    file_ = Descriptor(mkostemp(path.data(), O_CLOEXEC));
    if (!file_) fail_to_spool(errno);
    unlink(path.c_str());
  }
  const ConstBytes bytes = std::as_bytes(std::span(latest_));
  if (const int error = file_.write_at(spilled_bytes_, bytes)) fail_to_spool(error);
  spilled_bytes_ += bytes.size();
  latest_.clear();
}

void Spool::for_each(const std::function<void(const TraceRecord&)>& visit) const {
  std::vector<TraceRecord> batch(file_ ? kBatchRecords : 0);
  const Bytes bytes = std::as_writable_bytes(std::span(batch));
  for (uint64_t offset_bytes = 0; offset_bytes < spilled_bytes_; offset_bytes += bytes.size()) {
    if (const int error = file_.read_at(offset_bytes, bytes)) fail_to_spool(error);
    for (const TraceRecord& record : batch) visit(record);
  }
  for (const TraceRecord& record : latest_) visit(record);
}

}  // namespace hwfs::sim
