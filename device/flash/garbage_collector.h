// Garbage collection (GC) and wear levelling: both free a segment by copying its valid sectors to the open segment of
// the same class.
// The boards cannot copy, so each page is read by the host and written back.
#pragma once

#include "device/flash/sector_log.h"
#include "device/nand/victim_selection.h"

namespace hwfs::device::flash {

class GarbageCollector {
 public:
  GarbageCollector(const FlashParameters& parameters, Chips& chips, Driver& driver, Segments& segments, SectorLog& log);

  // Collects until the class can take a page and the reserve stays free. False if the flash is worn out.
  bool make_room(BlockClass block_class);

  // After a power cut, freed sectors may look valid until the file system has said again what is free. So GC is
  // deferred, at the cost of part of the reserve, for a segment's worth of pages or until this is called.
  void stop_deferring_gc() { gc_deferral_pages_ = 0; }

  void report(Statistics& statistics) const;

 private:
  bool keeps_free(BlockClass block_class, uint32_t segments) const;
  uint64_t pages_to_copy(const Segment& segment) const;
  bool can_empty(const Segment& segment) const;
  std::optional<uint32_t> choose_victim() const;
  void level_wear();
  bool empty_segment(uint32_t row);
  void gather(Sector first, std::deque<PageBuffer>& copies);
  bool write_copies(BlockClass block_class, std::deque<PageBuffer>& copies, bool to_the_last);

  const FlashParameters& flash_;
  nand::Policy policy_;
  Chips& chips_;
  Driver& driver_;
  Segments& segments_;
  SectorLog& log_;
  PageBuffer original_;
  uint64_t gc_deferral_pages_;
  uint64_t collections_ = 0;
  uint64_t wear_moves_ = 0;
  uint64_t pages_copied_ = 0;
  std::array<uint64_t, kClasses> sectors_copied_{};
};

}  // namespace hwfs::device::flash
