// The link layer: resets the cable, lets one end send at a time, and sends again what was refused.
#pragma once

#include "device/sata/wire.h"
#include "device/statistics.h"
#include "device/time/event_clock.h"

namespace hwfs::device::sata {

// The transport layer of a host or of a drive, as its link sees it.
class Port {
 public:
  virtual ~Port() = default;

  // The link is free. What is returned is sent.
  virtual std::optional<Fis> next_fis() = 0;

  virtual void receive(const Fis& fis) = 0;

  // The FIS that it sent met R_OK.
  virtual void delivered() {}

  // A Data FIS, sent or received, met R_ERR. It is not sent again; its command must fail.
  virtual void lose_data() = 0;

  // If the drive's port says so, it goes before the host's.
  virtual bool has_priority() const { return false; }
};

class Link {
 public:
  Link(EventClock& clock, const SataParameters& parameters, bool payload);

  // Joins two ends, and resets. Frames flow once that is over.
  void connect(Port& host, Port& drive);

  // An end has something new to send.
  void wake();

  Wire& wire() { return wire_; }
  void report(Statistics& statistics) const;

 private:
  void transmit();
  void end_frame();
  void fall_idle();

  EventClock& clock_;
  SataParameters parameters_;
  Wire wire_;
  Port* host_ = nullptr;
  Port* drive_ = nullptr;

  bool busy_ = true;
  Direction direction_ = Direction::to_drive;
  std::optional<Fis> sending_;
  std::optional<Fis> arrived_;
  Time idle_since_{};
  Resource cable_;
  uint64_t frames_ = 0;
  uint64_t refused_frames_ = 0;
};

}  // namespace hwfs::device::sata
