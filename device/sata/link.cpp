#include "device/sata/link.h"

namespace hwfs::device::sata {
namespace {

uint32_t agreed_generation(const SataParameters& parameters) {
  return std::min(parameters.generation, parameters.host_generation);
}

// The out-of-band reset. COMRESET, COMINIT and each end's COMWAKE are six bursts, told apart by the gaps between them.
// Then the drive offers ALIGNs at its best speed, and steps down each time the host has not answered.
Time reset_time(const SataParameters& parameters) {
  const Time burst = from_ns(106.7);
  const Time signals = 2 * 6 * (burst + from_ns(320)) + 2 * 6 * (burst + burst);
  const Time unanswered_offers = (parameters.generation - agreed_generation(parameters)) * from_us(54.6);
  return signals + unanswered_offers + 3 * from_ns(parameters.turnaround_ns);  // ALIGN, ALIGN in answer, and SYNC.
}

}  // namespace

Link::Link(EventClock& clock, const SataParameters& parameters, bool payload)
    : clock_(clock), parameters_(parameters), wire_(parameters, agreed_generation(parameters), payload) {}

void Link::connect(Port& host, Port& drive) {
  host_ = &host;
  drive_ = &drive;
  clock_.after(reset_time(parameters_), [this] { fall_idle(); });
}

// The host goes first, or a drive with reads to deliver would get no new commands until it had run dry.
void Link::wake() {
  if (busy_) return;
  direction_ = Direction::to_drive;
  sending_ = drive_->has_priority() ? std::nullopt : host_->next_fis();
  if (!sending_) {
    direction_ = Direction::to_host;
    sending_ = drive_->next_fis();
  }
  if (sending_) transmit();
}

void Link::transmit() {
  busy_ = true;
  ++frames_;
  const Wire::Passage passage = wire_.carry(*sending_, direction_, clock_.now() - idle_since_);
  arrived_ = passage.arrived;
  idle_since_ = cable_.take_turn(clock_.now(), passage.duration);
  clock_.at(idle_since_, [this] { end_frame(); });
}

void Link::end_frame() {
  if (arrived_) {
    const bool to_drive = direction_ == Direction::to_drive;
    (to_drive ? drive_ : host_)->receive(*arrived_);
    (to_drive ? host_ : drive_)->delivered();
    return fall_idle();
  }
  ++refused_frames_;
  if (!std::holds_alternative<Data>(*sending_)) return transmit();
  host_->lose_data();
  drive_->lose_data();
  fall_idle();
}

void Link::fall_idle() {
  busy_ = false;
  wake();
}

void Link::report(Statistics& statistics) const {
  statistics.add("link.generation", uint64_t{agreed_generation(parameters_)});
  statistics.add("link.use", share(to_seconds(cable_.busy_time(clock_.now())), to_seconds(clock_.now())));
  statistics.add("link.frames", frames_);
  statistics.add("link.refused_frames", refused_frames_);
  statistics.add("link.flipped_bits", wire_.flipped_bits());
  statistics.add("link.held_dwords", wire_.held_dwords());
}

}  // namespace hwfs::device::sata
