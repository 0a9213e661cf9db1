#include "core/rtl/adapter/controller.h"

namespace hwfs::rtl {

Controller::Controller(volume::Volume& volume, uint32_t tags, size_t beat_bytes)
    : volume_(volume),
      simulation_(volume.device().simulation()),
      system_(simulation_ != nullptr ? simulation_->parameters() : device::SystemParameters{}),
      block_bytes_(volume.shape().block_bytes),
      beat_bytes_(beat_bytes),
      queue_depth_(std::min(tags, system_.engine_queue_depth)),
      device_depth_(volume.device().geometry().queue_depth),
      period_(device::from_us(1 / system_.engine_clock_mhz)),
      transfers_(tags, {.bytes = ByteVector(block_bytes_)}) {
  synchronise();
}

Controller::~Controller() {
  if (!submitted_.empty()) volume_.disk().wait_for_all();
}

uint32_t Controller::resident_blocks() const {
  constexpr uint64_t kMost = 4;
  return system_.engine_core == "first" ? kMost : std::clamp<uint64_t>(4 * kKiB / block_bytes_, 1, kMost);
}

void Controller::meet_clock(Time ahead) {
  if (simulation_ == nullptr) return;
  device::EventClock& clock = simulation_->clock();
  clock.advance(std::max(now_ + ahead - clock.now(), Time{}));
  now_ = clock.now() - ahead;
}

void Controller::wait(bool has_request) {
  if (has_request) {
    now_ = std::max(now_, takes_request_at_ - period_);
  } else if (moving_ != nullptr && moving_->starts_at != kNever && now_ < moving_->starts_at) {
    now_ = moving_->starts_at;
  } else if (!written_.empty()) {
    now_ = std::max(now_, written_.front().ended_at - period_);
  } else if (!submitted_.empty()) {
    collect();
  } else {
    fail_io(EIO, "the core has stopped, with no request outstanding");
  }
}

// File data may come from a client that is slower than the data path. That time passes after the request, as far as
// the cable hides it, and otherwise before.
std::pair<Time, Time> Controller::write_delays(const Request& request) const {
  const Time beats = period_ * (block_bytes_ / beat_bytes_);
  const double slowness = request.is_metadata ? 0 : system_.engine_write_cycles_per_word - 1;
  const Time extra = device::from_ps(static_cast<double>(beats.count()) * std::max(slowness, 0.0));
  if (!cuts_through()) return {Time{}, extra};
  const Time cable = device::transfer_time(block_bytes_, system_.engine_cut_through_mb_per_s);
  const Time hidden = std::clamp(cable - beats, Time{}, extra);
  return {extra - hidden, hidden};
}

// A request is taken at the edge that ends this cycle.
bool Controller::offer(const Request& request) {
  const auto [before, after] = request.is_write ? write_delays(request) : std::pair<Time, Time>{};
  if (takes_request_at_ == kNever) takes_request_at_ = std::max(acknowledged_at_, now_ + period_ + before);
  if (now_ + period_ < takes_request_at_) return false;
  takes_request_at_ = kNever;
  if (submitted_.size() >= device_depth_) collect();
  meet_clock(period_);

  Transfer& transfer = transfers_.at(request.tag);
  transfer.request = request;
  transfer.starts_at = kNever;
  unmoved_.push_back(&transfer);
  moving_ = unmoved_.front();
  ++outstanding_;
  const Time edge = now_ + period_;
  if (request.is_write) {
    if (cuts_through()) acknowledged_at_ = edge + device::from_ns(system_.engine_write_acknowledge_ns);
    transfer.starts_at = std::max(edge, acknowledged_at_) + after;
    return true;
  }
  acknowledged_at_ = edge + device::from_ns(system_.engine_read_acknowledge_ns);
  if (cuts_through() && moved_bytes_ == 0) moving_->starts_at = std::max(moving_->starts_at, acknowledged_at_);
  submit(transfer);
  return true;
}

// Where words cut through to the cable, the device had the request before the first of them.
void Controller::note_beat_written() {
  moved_bytes_ += beat_bytes_;
  if (moved_bytes_ < block_bytes_) return;
  if (!cuts_through()) {
    meet_clock(period_);
    acknowledged_at_ = now_ + period_ + device::from_ns(system_.engine_write_acknowledge_ns);
  }
  Transfer& transfer = *moving_;
  move_on();
  submit(transfer);
}

void Controller::end_read() {
  --outstanding_;
  move_on();
}

void Controller::move_on() {
  unmoved_.pop_front();
  moving_ = unmoved_.empty() ? nullptr : unmoved_.front();
  moved_bytes_ = 0;
}

void Controller::submit(Transfer& transfer) {
  require(raw(transfer.request.block) < volume_.block_count());
  const Extent extent{transfer.request.block, 1};
  const auto block_class = transfer.request.is_metadata ? device::BlockClass::metadata : device::BlockClass::data;
  transfer.ticket = transfer.request.is_write ? volume_.start_write(extent, transfer.bytes, block_class).ticket
                                              : volume_.start_read(extent, transfer.bytes).ticket;
  submitted_.push_back(&transfer);
  collect_if_full();
}

// With its queue full, the core can ask for nothing until a request ends. It may still be at work, so completions that
// are due are delivered now.
void Controller::collect_if_full() {
  if (outstanding_ < queue_depth_) return;
  while (moving_ != nullptr ? moving_->starts_at == kNever : written_.empty()) collect();
}

void Controller::collect() {
  const auto has_ended = [](const Transfer* one) { return one->ticket->has_ended(); };
  while (std::ranges::none_of(submitted_, has_ended)) volume_.disk().wait();
  const auto place = std::ranges::find_if(submitted_, has_ended);
  Transfer& transfer = **place;
  submitted_.erase(place);

  const int error = transfer.ticket->error;
  if (first_error_ == 0) first_error_ = error;
  const Time ended_at = simulation_ != nullptr ? transfer.ticket->ended_at : Time{};
  if (transfer.request.is_write) return written_.push_back({transfer.request.tag, error, ended_at});
  transfer.starts_at = ended_at;
  if (!cuts_through()) return;
  // The words passed while the cable carried them, and the last of them no sooner than the request's end.
  const Time cable = device::transfer_time(block_bytes_, system_.engine_cut_through_mb_per_s);
  const Time beats = period_ * (block_bytes_ / beat_bytes_);
  transfer.starts_at = std::max(ended_at - std::min(cable, beats), acknowledged_at_);
}

std::optional<device::Completion> Controller::take_written_if_due() {
  if (written_.front().ended_at > now_ + period_) return std::nullopt;
  --outstanding_;
  const device::Completion oldest = written_.front();
  written_.pop_front();
  return oldest;
}

}  // namespace hwfs::rtl
