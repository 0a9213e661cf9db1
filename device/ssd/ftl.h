// The flash translation layer (FTL), after BlueSSD: an address translator, a flash manager and a garbage collector.
// It makes NAND look like pages that can be overwritten. Each call changes the NAND at once, and queues the time that
// it takes with the scheduler.
#pragma once

#include "device/ssd/garbage_collector.h"
#include "device/ssd/map_cache.h"

namespace hwfs::device::ssd {

class Ftl {
 public:
  // Rebuilds the map from the spare areas. It writes nothing.
  Ftl(const SsdParameters& parameters, nand::NandArray& nand, nand::NandScheduler& scheduler);

  uint64_t page_bytes() const { return nand_.parameters().page_bytes; }

  // Advice that the page will soon be read or written. It changes no modelled time.
  void expect(LogicalPage logical) const { map_.prefetch(logical); }

  // The bytes of a page, in no time. One that was never written holds zeros.
  void read(LogicalPage logical, uint64_t skip_bytes, Bytes into);

  // The time that a read takes. False, and `done` is not called, if the page is not in flash.
  bool fetch(LogicalPage logical, Callback done);

  // Throws if the drive is worn out. Where some of `data` is the page's old bytes, the program waits for their read.
  void write(LogicalPage logical, ConstBytes data, bool needs_old_bytes, Callback done);

  void trim(LogicalPage first, uint64_t count);
  void sync() { nand_.sync(); }
  bool collect_while_idle() { return collector_.collect_while_idle(); }

  // A clean shutdown, which also makes trims persistent.
  void power_off();

  void report(Statistics& statistics) const;

 private:
  void rebuild_map(uint64_t logical_pages);
  nand::Chip chip_of(nand::Page page) const { return nand_.parameters().chip_of(nand_.parameters().block_of(page)); }

  nand::NandArray& nand_;
  nand::NandScheduler& scheduler_;
  AddressTranslator map_;
  MapCache map_cache_;
  FlashManager flash_;
  GarbageCollector collector_;
  nand::Chip next_chip_ = 0;
  uint64_t pages_trimmed_ = 0;
};

}  // namespace hwfs::device::ssd
