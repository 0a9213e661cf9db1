// A hard disk behind its interface: a platter, a cache for writes, and read-ahead.
//
// The head serves whichever waiting range it can reach soonest. Bytes go to and from the backing store at once; a flush
// reaches the store when the cache has been written out.
#pragma once

#include <array>

#include "device/backing_store.h"
#include "device/hdd/platter.h"
#include "device/sata/sata_parameters.h"
#include "device/time/timed_device.h"

namespace hwfs::device::hdd {

// docs/devices.md says what each means.
struct HddParameters {
  uint64_t size_bytes = 0;
  double command_us = 50;
  uint64_t write_buffer_bytes = 8 * kMiB;
  uint64_t read_ahead_bytes = kMiB;
  PlatterParameters platter;
  sata::SataParameters sata;
};

class HardDisk final : public TimedDevice {
 public:
  static constexpr uint32_t kQueueDepth = 32;

  HardDisk(EventClock& clock, const HddParameters& parameters, BackingStore store);

  Geometry geometry() const override { return {store_.size_bytes(), kQueueDepth}; }
  void submit(const Request& request) override;
  void grow(uint64_t size_bytes) override;
  void report(Statistics& statistics) const override;

 private:
  struct Transfer {
    uint64_t begin = 0;
    uint64_t end = 0;
    Tag tag = 0;
    uint32_t times_passed_over = 0;

    bool covers(const Transfer& other) const { return begin <= other.begin && other.end <= end; }
  };

  Platter make_platter() const;
  void begin(Tag tag);
  void serve_from_cache();
  void serve_changes();
  void move_head();
  uint64_t first_uncached(const Transfer& range) const;
  Transfer take_nearest(std::deque<Transfer>& ranges);
  void read(const Transfer& range);
  void pass_over(const Transfer& range, Callback done);

  HddParameters parameters_;
  BackingStore store_;
  Platter platter_;
  Resource firmware_;
  Resource head_;
  bool head_busy_ = false;

  std::array<Request, kQueueDepth> requests_;
  std::deque<Transfer> reads_;
  std::deque<Tag> changes_;  // Writes that wait for room in the cache, and flushes.
  std::deque<Transfer> dirty_;
  uint64_t dirty_bytes_ = 0;
  Transfer cached_;  // The latest range that was read.
  uint64_t read_ahead_end_ = 0;
  Transfer passing_;
  Callback after_pass_;
  uint64_t cache_hits_ = 0;
  uint64_t passes_ = 0;
};

}  // namespace hwfs::device::hdd
