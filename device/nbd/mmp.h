// Multi-mount protection (MMP), as in ext4. NBD has no lock, so a writer keeps renewing a record on the export, and
// others wait for it to stop.
//
// There are two records, which docs/device-formats.md lays out. The claim names the owner, and is written once. The
// heartbeat changes with each renewal. A newcomer writes the claim and then reads the heartbeat; an owner writes the
// heartbeat and then reads the claim. So however late either is, at least one of them sees the other.
//
// That alone is safe, but the later of two newcomers would displace the earlier. So each waits between its claim and
// its first heartbeat, and gives way if the claim has been overwritten.
#pragma once

#include <array>
#include <atomic>

#include "device/nbd/connection.h"

namespace hwfs::device::nbd {

// Neither a volume nor a member of an array uses these bytes, counted from its start.
constexpr uint64_t kMmpOffsetBytes = 192 * kKiB;
constexpr uint64_t kMmpAreaBytes = 64 * kKiB;

class MultiMountProtection : NonCopyable {
 public:
  // Others take over once the records have not changed for the length of the lease.
  MultiMountProtection(Connection& connection, uint64_t area_offset_bytes, Seconds lease);
  // Erases the records, if they are ours.
  ~MultiMountProtection();

  // Returns when there is no owner, or its heartbeat has stopped. Throws EBUSY if it goes on. Writes nothing.
  void wait_until_free();
  // The same, and then claims the export. If another program ever takes it over, the connection is cut.
  void claim();
  bool is_claimed() const { return renewer_.joinable(); }

  // Returns 0 once it is safe to write, which takes a renewal if the last is too old; or else an errno value.
  int confirm();

  // A slow flush shows in the heartbeat, so that whoever comes just after an unmount waits for it.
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

    bool is_present() const;
    bool operator==(const Record&) const = default;
  };
  static_assert(sizeof(Record) == 104);
  enum class Place : uint64_t { claim = 0, heartbeat = kMmpAreaBytes / 2 };

  struct Reading {
    Record heartbeat;
    Record claim;  // Only while there is no heartbeat: someone is opening the export.

    const Record& current() const { return heartbeat.is_present() ? heartbeat : claim; }
    bool operator==(const Reading&) const = default;
  };

  Reading read_records();
  Record watch();
  bool try_to_claim(const Record& last_heartbeat);
  bool send_heartbeat();
  bool is_ours() { return read(Place::claim).owner == ours_.owner; }
  void renew();
  void keep_renewing();

  Record read(Place place);
  void write(Place place);
  ByteVector read_block_of(Place place);
  void run(const Request& request);

  Connection& connection_;
  uint64_t area_offset_bytes_;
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
