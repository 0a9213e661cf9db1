#include "tools/sim/measurement.h"

#include "tools/sim/flash_counts.h"

namespace hwfs::sim {

using device::to_seconds;

Measurement::Measurement(device::Device& device, uint64_t total_bytes, uint32_t intervals,
                         std::vector<Observer*> observers)
    : device_(device),
      clock_(device.simulation()->clock()),
      origin_(clock_.now()),
      total_bytes_(total_bytes),
      interval_bytes_(std::max<uint64_t>(1, divide_up(total_bytes, intervals))),
      observers_(std::move(observers)),
      entry_of_tag_(device.geometry().queue_depth) {
  mark({}, 0);
}

void Measurement::note_submitted(const device::Request& request) {
  entry_of_tag_[request.tag] = &entries_.emplace_back(Entry{request, {elapsed()}});
}

void Measurement::note_ended(const device::Completion& completion, uint64_t moved_bytes) {
  Entry& entry = *entry_of_tag_[completion.tag];
  entry.period.end = std::max(entry.period.begin, completion.ended_at - origin_);
  entry.has_ended = true;
  last_ended_ = std::max(last_ended_, entry.period.end);
  if (moved_bytes >= next_mark_bytes_ && moved_bytes < total_bytes_) mark(last_ended_, moved_bytes);
  for (; !entries_.empty() && entries_.front().has_ended; entries_.pop_front()) retire(entries_.front());
}

void Measurement::retire(const Entry& entry) {
  const auto [begin, end] = entry.period;
  device_latency_.add(end - begin);
  if (end > busy_until_) {
    busy_ += end - std::max(begin, busy_until_);
    busy_until_ = end;
  }
  for (Observer* observer : observers_) observer->request(entry.request, entry.period);
}

void Measurement::mark(Time time, uint64_t bytes) {
  marks_.push_back({time, bytes, count_flash(device_)});
  next_mark_bytes_ = round_down(bytes, interval_bytes_) + interval_bytes_;
}

void Measurement::finish(Outcome& outcome) {
  require(entries_.empty());
  mark(elapsed(), total_bytes_);
  const auto between = [](const Totals& first, const Totals& last) {
    return Interval{to_seconds(last.time - first.time), last.bytes - first.bytes,
                    last.flash ? std::optional(last.flash->since(*first.flash)) : std::nullopt};
  };
  for (size_t i = 1; i < marks_.size(); ++i) outcome.intervals.push_back(between(marks_[i - 1], marks_[i]));
  outcome.seconds = to_seconds(elapsed());
  outcome.bytes = total_bytes_;
  outcome.flash = between(marks_.front(), marks_.back()).flash;
  outcome.latency = latency_.summary();
  outcome.device_latency = device_latency_.summary();
  outcome.breakdown.device_seconds = to_seconds(busy_);
  outcome.breakdown.waiting_seconds = std::max(0.0, outcome.seconds - outcome.breakdown.engine_seconds);
  for (Observer* observer : observers_) observer->run_ends(elapsed());
}

}  // namespace hwfs::sim
