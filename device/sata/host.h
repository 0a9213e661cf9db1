// The host's command layer, with the cable and the drive behind it: a device whose every request becomes FISes.
#pragma once

#include "device/sata/drive.h"
#include "device/sata/identity.h"

namespace hwfs::device::sata {

// It takes whole sectors only.
class Host final : public TimedDevice, private Port {
 public:
  // Resets the link, identifies the drive and sets its write cache, which takes modelled time.
  Host(EventClock& clock, const SataParameters& parameters, std::unique_ptr<TimedDevice> medium, bool payload);

  Geometry geometry() const override;
  void submit(const Request& request) override;
  void grow(uint64_t size_bytes) override;
  void report(Statistics& statistics) const override;

  const Identity& identity() const { return identity_; }
  Link& link() { return link_; }

 private:
  struct Slot {
    RegisterToDrive command;
    Request request;  // For a discard, the range that is left after this command.
    std::array<uint64_t, kSectorBytes / 8> trim_ranges{};
    uint32_t failures = 0;
  };
  struct Transfer {
    Tag tag;
    uint32_t length_bytes;
    uint32_t done_bytes = 0;
    bool may_send = false;
  };

  std::optional<Fis> next_fis() override;
  void receive(const Fis& fis) override;
  void lose_data() override {}  // The drive knows as well, and ends the command.

  void run_alone(const RegisterToDrive& command, const Request& request);
  void identify();
  void enqueue(Tag tag, const RegisterToDrive& command);
  void enqueue_trim(Tag tag);
  std::optional<Fis> next_command();
  Fis next_data();
  void take_data(const Data& data);
  void end(Tag tag, uint8_t error);

  SataParameters parameters_;
  Link link_;
  Drive drive_;
  Identity identity_;

  std::array<Slot, kTags> slots_;
  std::deque<Tag> waiting_;
  std::optional<Tag> unanswered_;  // Sent, and no Register FIS has come back.
  uint32_t queued_tags_ = 0;
  std::optional<Transfer> transfer_;
  uint64_t commands_ = 0;
  uint64_t retried_commands_ = 0;
};

// The whole of a SATA drive around `medium`, at any alignment.
std::unique_ptr<Device> attach(EventClock& clock, const SataParameters& parameters, std::unique_ptr<TimedDevice> medium,
                               bool payload);

}  // namespace hwfs::device::sata
