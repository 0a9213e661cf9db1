// Stripes a volume over members of any kind.
//
// A request is split into a piece for each stripe, and every piece is handed to its member before submit() returns;
// when a member's queue is full, the controller waits for it. Requests are delivered in the order in which they came.
#pragma once

#include "device/raid/member_set.h"
#include "device/time/event_clock.h"

namespace hwfs::device::raid {

class Raid0 final : public Device {
 public:
  // `request_time` is what the controller takes to accept a request.
  Raid0(MemberSet members, Access access, EventClock& clock, Time request_time);
  ~Raid0() override;

  Geometry geometry() const override { return geometry_; }
  void submit(const Request& request) override;
  Completion collect() override;
  void grow(uint64_t size_bytes) override;
  void report(Statistics& statistics) const override;

 private:
  struct Lane {
    Device* device;
    uint64_t max_transfer_bytes;
    std::vector<Tag> free_tags;
    std::vector<Tag> owner_of_tag;  // The array's tag, by the member's.
    uint64_t pieces = 0;
  };
  struct Transaction {
    Completion completion;
    std::vector<uint32_t> lanes;  // One entry for each piece that is outstanding.
  };

  int prepare_to_change();
  void split(const Request& request);
  void split_discard(const Request& request);
  uint64_t bytes_before(uint64_t offset_bytes, uint32_t lane) const;
  void send(uint32_t lane, Request piece);
  void collect_piece(uint32_t lane);
  void finish_pieces(Transaction& transaction);

  MemberSet members_;
  EventClock& clock_;
  Time request_time_;
  Geometry geometry_;
  std::vector<Lane> lanes_;
  std::vector<Transaction> transactions_;  // By tag.
  std::deque<Tag> order_;
  Time delivered_at_{};
  bool changed_ = false;
  int change_error_;
};

}  // namespace hwfs::device::raid
