// The drive's end of the cable. It turns commands into requests to a medium, which may be any model, and serves queued
// commands in the order in which they become ready.
#pragma once

#include <memory>

#include "device/sata/link.h"
#include "device/time/timed_device.h"

namespace hwfs::device::sata {

class Drive final : public Port {
 public:
  // The medium takes kTags requests at once, and ends a write as soon as its cache has it.
  Drive(EventClock& clock, Link& link, const SataParameters& parameters, std::unique_ptr<TimedDevice> medium,
        bool payload);

  Device& medium() const { return *medium_; }

  std::optional<Fis> next_fis() override;
  void receive(const Fis& fis) override;
  void delivered() override;
  void lose_data() override;
  bool has_priority() const override;

 private:
  // A non-NCQ command runs alone, in slot 0.
  struct Slot {
    RegisterToDrive command;
    ByteVector buffer;
    uint32_t length_bytes = 0;
    bool to_host = false;
    uint32_t trimmed_bytes = 0;  // Of its list of ranges.
    bool flushing = false;
  };
  struct Transfer {
    Tag tag;
    uint32_t done_bytes = 0;
    bool awaiting_data = false;
  };

  void begin(Tag tag);
  void begin_transfer_command(Tag tag, bool to_host);
  void prepare(Tag tag, uint32_t length_bytes, bool to_host, bool carries_bytes);
  void set_features(Tag tag);
  void take_data(const Data& data);
  void use_medium(Tag tag, Request request);
  void medium_done(const Completion& completion);
  void trim_next(Tag tag);
  void end(Tag tag, uint8_t error);
  std::optional<Fis> start_transfer();
  std::optional<Fis> continue_transfer();

  EventClock& clock_;
  Link& link_;
  SataParameters parameters_;
  std::unique_ptr<TimedDevice> medium_;
  bool payload_;
  bool write_cache_ = true;

  std::array<Slot, kTags> slots_;
  bool decoding_ = false;    // Between a command and its acknowledgement, nothing else is said.
  std::deque<Fis> replies_;  // They go before any new transfer.
  std::deque<Tag> ready_;    // For their data to move.
  uint32_t waiting_writes_ = 0;
  std::optional<Transfer> transfer_;
};

}  // namespace hwfs::device::sata
