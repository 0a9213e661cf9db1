#pragma once

#include "device/nbd/owner_mark.h"
#include "device/open_device.h"

namespace hwfs::device::nbd {

// An NBD server's export, as a device that takes whole blocks of the server's size.
//
// Opening waits for the last owner to go. A writer then marks a node that is recognisably ours at once, and any other
// only before its first change, so that a mistaken URI harms nothing. The mark's zone then reads as zeros.
class Node final : public Device {
 public:
  Node(const std::string& uri, const OpenOptions& options, Seconds timeout, Seconds lease);

  uint32_t block_bytes() const { return static_cast<uint32_t>(connection_.offer().block_bytes); }

  Geometry geometry() const override;
  void submit(const Request& request) override;
  Completion collect() override;
  void report(Statistics& statistics) const override;

 private:
  static constexpr uint32_t kQueueDepth = 64;

  struct Progress {
    uint64_t pieces = 0;
    int error = 0;
  };

  bool holds_volume_or_member(uint64_t start_bytes);
  void wait_for_owners_of_partitions(Seconds lease);
  int prepare_to_change();
  int start_around_mark(const Request& request);
  void start_pieces(const Request& request);
  void start_flush(const Request& request);
  void begin_piece(Tag tag);
  void end_piece(Tag tag, int error);

  std::mutex mutex_;
  std::condition_variable has_ended_;
  std::array<Progress, kQueueDepth> progress_;  // By tag.
  std::deque<Completion> ended_;

  int change_error_;
  uint64_t zone_offset_bytes_ = 0;
  Connection connection_;
  std::optional<OwnerMark> mark_;
};

}  // namespace hwfs::device::nbd
