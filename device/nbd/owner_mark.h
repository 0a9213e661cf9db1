// Stands in for a lock, which NBD lacks: a writer keeps renewing a mark on the node, and others wait for it to stop.
//
// The mark is two records, which docs/device-formats.md lays out. The claim names the owner, and is written once. The
// beat changes with each renewal. A newcomer writes the claim and then reads the beat; an owner writes the beat and
// then reads the claim. So however late either is, at least one of them sees the other.
//
// That alone is safe, but the later of two newcomers would unseat the earlier. So each lets its claim settle before it
// beats, and gives way if it has been overwritten.
#pragma once

#include <array>
#include <atomic>

#include "device/nbd/connection.h"

namespace hwfs::device::nbd {

// Neither a volume nor a member of an array uses these bytes, counted from its start.
constexpr uint64_t kMarkOffsetBytes = 192 * kKiB;
constexpr uint64_t kMarkZoneBytes = 64 * kKiB;

class OwnerMark {
 public:
  // Others take over once the mark has not changed for the length of the lease.
  OwnerMark(Connection& connection, uint64_t zone_offset_bytes, Seconds lease);
  OwnerMark(const OwnerMark&) = delete;
  OwnerMark& operator=(const OwnerMark&) = delete;
  // Erases the mark, if it is ours.
  ~OwnerMark();

  // Returns when there is no mark, or it has stopped. Throws EBUSY if it keeps changing. Writes nothing.
  void wait_until_free();
  // The same, and then makes the mark ours. If it is ever found to be another's, the connection is cut.
  void claim();
  bool is_claimed() const { return renewer_.joinable(); }

  // Returns 0 once it is safe to write, which takes a renewal if the last is too old; or else an errno value.
  int confirm();

  // A flush that takes long shows in the mark, so that whoever comes just after an unmount waits for it.
  void note_flush_begun() { ++flushes_begun_; }
  void note_flush_ended() { ++flushes_ended_; }

 private:
  struct Record {
    std::array<char, 8> magic{};
    uint32_t lease_ms = 0;
    uint32_t is_flushing = 0;
    uint64_t owner = 0;
    uint64_t renewals = 0;
    uint32_t version = 0;
    uint32_t process = 0;
    std::array<char, 64> host{};

    bool is_mark() const;
    bool operator==(const Record&) const = default;
  };
  static_assert(sizeof(Record) == 104);
  enum class Place : uint64_t { claim = 0, beat = kMarkZoneBytes / 2 };

  struct Sight {
    Record beat;
    Record claim;  // Only while there is no beat: someone is opening the node.

    const Record& mark() const { return beat.is_mark() ? beat : claim; }
    bool operator==(const Sight&) const = default;
  };

  Sight look();
  Record watch();
  bool try_to_claim(const Record& last_beat);
  bool beat();
  bool is_ours() { return read(Place::claim).owner == ours_.owner; }
  void renew();
  void keep_renewing();

  Record read(Place place);
  void write(Place place);
  ByteVector read_block_of(Place place);
  void run(const Request& request);

  Connection& connection_;
  uint64_t zone_offset_bytes_;
  uint64_t block_bytes_;
  Seconds lease_;
  Record ours_;
  std::atomic<uint64_t> flushes_begun_ = 0;
  std::atomic<uint64_t> flushes_ended_ = 0;
  uint64_t flushes_begun_before_ = 0;  // At the last renewal.
  std::atomic<Seconds> safe_until_{};

  std::mutex renewing_;
  std::condition_variable stop_;
  bool is_stopping_ = false;
  std::thread renewer_;
};

}  // namespace hwfs::device::nbd
