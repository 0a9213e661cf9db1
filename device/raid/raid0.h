// Stripes a volume over members of any kind.
//
// A request is split into a piece for each stripe. When a member's queue is full, a modelled controller waits for it,
// as the published one does. Otherwise reads wait in a backlog, so that they do not hold up the caller. `collect`
// delivers requests in the order in which they came; `try_collect` delivers whichever has ended.
#pragma once

#include "device/raid/member_set.h"
#include "device/raid/mirroring.h"
#include "device/time/event_clock.h"

namespace hwfs::device::raid {

class Raid0 final : public Device, private Mirroring {
 public:
  // `request_time` is what a modelled controller takes to accept a request.
  Raid0(MemberSet members, Access access, EventClock& clock, std::optional<Time> request_time);
  ~Raid0() override;

  Geometry geometry() const override { return geometry_; }
  void submit(const Request& request) override;
  Completion collect() override;
  std::optional<Completion> try_collect() override;
  void add_descriptors(std::vector<int>& descriptors) const override;
  void grow(uint64_t size_bytes) override;
  void report(Statistics& statistics) const override;
  Mirroring* mirroring() override { return has_mirrors_ ? this : nullptr; }

 private:
  struct Lane {
    Device* device;
    uint64_t max_transfer_bytes;
    std::vector<Tag> free_tags;
    std::vector<Tag> owner_of_tag;  // The array's tag, by the member's.
    std::deque<Request> backlog;
    uint64_t pieces = 0;

    bool is_busy() const { return free_tags.size() < owner_of_tag.size(); }
  };
  struct Transaction {
    Completion completion;
    std::vector<uint32_t> lanes;  // One entry for each piece that is outstanding.
  };

  std::vector<MirrorSet*> mirrors_under(ByteRange range) override;
  void rewrite_labels() override;

  int prepare_to_change();
  void split(const Request& request);
  void split_discard(const Request& request);
  uint64_t bytes_before(uint64_t offset_bytes, uint32_t lane) const;
  void send(uint32_t lane, const Request& piece);
  static void send_backlog(Lane& lane);
  static void hand_over(Lane& lane, Request piece);
  void note_ended(uint32_t lane, const Completion& piece);
  void finish_pieces(Transaction& transaction);

  MemberSet members_;
  EventClock& clock_;
  std::optional<Time> request_time_;
  Geometry geometry_;
  std::vector<Lane> lanes_;
  std::vector<Transaction> transactions_;  // By tag.
  std::deque<Tag> order_;
  Time delivered_at_{};
  bool has_mirrors_ = false;
  bool changed_ = false;
  int change_error_;
};

}  // namespace hwfs::device::raid
