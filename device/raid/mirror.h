// Keeps the same bytes on every member, which may be of any kind.
//
// A write or flush goes to all members at once, and ends when the slowest has. A member that fails one is dropped, and
// the request ends once the others' labels say so. A read goes to the member with the least to do.
#pragma once

#include "device/raid/mirror_set.h"
#include "device/raid/mirroring.h"
#include "device/time/event_clock.h"

namespace hwfs::device::raid {

class Mirror final : public Device, private Mirroring {
 public:
  Mirror(MirrorSet members, EventClock& clock);
  ~Mirror() override;

  Geometry geometry() const override { return geometry_; }
  void submit(const Request& request) override;
  Completion collect() override;
  std::optional<Completion> try_collect() override;
  void add_descriptors(std::vector<int>& descriptors) const override;
  void prefetch(uint64_t offset_bytes, uint64_t length_bytes) override;
  void grow(uint64_t size_bytes) override;
  void report(Statistics& statistics) const override;
  Mirroring* mirroring() override { return this; }

 private:
  struct Transaction {
    Request request;  // With the members' offset.
    std::vector<Piece> pieces;
    std::optional<int> error;  // Once the members have done their part.
  };

  std::vector<MirrorSet*> mirrors_under(ByteRange /*range*/) override { return {&members_}; }

  void start_read(Transaction& read);
  void start_change(Transaction& change);
  std::optional<CopyNumber> choose_reader(const Transaction& read) const;
  CopyNumber owner_of(uint64_t offset_bytes) const;
  void send(Transaction& transaction, CopyNumber member);
  // Returns true if it has started another piece.
  bool conclude(Transaction& transaction);

  MirrorSet members_;
  EventClock& clock_;
  Geometry geometry_;
  std::list<Transaction> transactions_;
  std::array<uint64_t, kRebuildingCopies> read_ends_{};  // Where each member's last read ended.
  std::deque<ByteRange> prefetched_;
};

}  // namespace hwfs::device::raid
