// The host-side flash translation layer (FTL): it offers sectors that can be overwritten, and uses what the file system
// knows. Journal, metadata and data are gathered into pages, and so into erase blocks, of their own; and a sector is
// one block of the volume, so that a freed block is never copied for its neighbour's sake.
//
// Each call changes the chips at once, and leaves the time that it takes with the driver.
#pragma once

#include "device/flash/garbage_collector.h"

namespace hwfs::device::flash {

class HostFtl {
 public:
  // It writes nothing.
  HostFtl(const FlashParameters& parameters, Chips& chips, Driver& driver);

  // Adds one to `awaited_pages` for each call of `arrived` that is to come. What was never written holds zeros.
  void read(const Request& request, uint32_t& awaited_pages, Callback arrived);

  // The request lies within one sector. False, and nothing changes, if it needs old bytes that are lost. Throws
  // if the flash is worn out.
  [[nodiscard]] bool write(const Request& request);

  void discard(const Request& request);

  // Programs the pages that are not full yet.
  void drain();
  bool is_worn_out() const { return is_worn_out_; }
  void power_off() { log_.power_off(); }

  void report(Statistics& statistics) const;

 private:
  std::optional<Bytes> find_gathered(LogicalSector logical);
  void forget_gathered(uint64_t first, uint64_t end);
  bool is_readable(LogicalSector logical, uint32_t index, Outcome outcome) const;
  bool read_old_sector(LogicalSector logical);
  void program(BlockClass block_class);

  const FlashParameters& flash_;
  Chips& chips_;
  Driver& driver_;
  Segments segments_;
  SectorLog log_;
  GarbageCollector collector_;
  std::vector<PageBuffer> gathering_;  // By class.
  PageBuffer page_;                    // The latest that was read.
  ByteVector sector_;                  // One that is being changed in part.
  bool is_worn_out_ = false;
};

}  // namespace hwfs::device::flash
