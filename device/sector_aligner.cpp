#include "device/sector_aligner.h"

namespace hwfs::device {

void SectorAligner::submit(const Request& request) {
  if (request.offset_bytes % sector_.size() == 0 && request.length_bytes % sector_.size() == 0) {
    ++outstanding_;
    return DeviceWrapper::submit(request);
  }
  for (; outstanding_ > 0; --outstanding_) ended_.push_back(DeviceWrapper::collect());
  ended_.push_back(run_alone(request));
}

Completion SectorAligner::collect() {
  if (const auto completion = take_oldest(ended_)) return *completion;
  --outstanding_;
  return DeviceWrapper::collect();
}

std::optional<Completion> SectorAligner::try_collect() {
  if (!ended_.empty()) return take_oldest(ended_);
  const std::optional<Completion> completion = DeviceWrapper::try_collect();
  if (completion) --outstanding_;
  return completion;
}

// Up to three steps: the end of one sector, whole sectors, and the start of another.
Completion SectorAligner::run_alone(const Request& request) {
  Completion last{request.tag};
  for (uint64_t done = 0; done < request.length_bytes && last.error == 0;) {
    const uint64_t skip = (request.offset_bytes + done) % sector_.size();
    const uint64_t left = request.length_bytes - done;
    const bool whole = skip == 0 && left >= sector_.size();
    const Request step =
        request.part(done, whole ? round_down(left, sector_.size()) : std::min(left, sector_.size() - skip));
    if (whole) {
      last = run(step, request.tag);
    } else if (request.operation != Operation::discard) {
      last = run_within_sector(step);
    }
    done += step.length_bytes;
  }
  return last;
}

Completion SectorAligner::run_within_sector(const Request& request) {
  const uint64_t start = round_down(request.offset_bytes, sector_.size());
  const Bytes wanted = Bytes(sector_).subspan(request.offset_bytes - start, request.length_bytes);
  const Completion read = run(Request::read(start, sector_), request.tag);
  if (read.error != 0) return read;
  if (request.operation == Operation::read) {
    copy_bytes(wanted.first(request.into.size()), request.into);
    return read;
  }
  copy_bytes(request.from, wanted);
  return run(Request::write(start, sector_, request.block_class), request.tag);
}

Completion SectorAligner::run(Request request, Tag tag) {
  request.tag = tag;
  DeviceWrapper::submit(request);
  return DeviceWrapper::collect();
}

}  // namespace hwfs::device
