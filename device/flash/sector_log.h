// Where each logical sector is. Pages are only ever appended, and each sector's spare area says what it holds, so the
// map is rebuilt from those at power-on. A sector stays valid until its successor has been programmed.
#pragma once

#include "device/flash/page_buffer.h"
#include "device/flash/segments.h"
#include "device/ssd/address_translator.h"

namespace hwfs::device::flash {

using LogicalSector = uint32_t;

// A spare area's flags.
constexpr uint32_t kClassMask = 3;
constexpr uint32_t kLostFlag = 4;  // A copy of a sector that was uncorrectable.

class SectorLog {
 public:
  // Rebuilds the map. It writes nothing.
  SectorLog(const FlashParameters& parameters, Chips& chips, Driver& driver, Segments& segments);

  std::optional<Sector> find(LogicalSector logical) const { return map_.find(logical); }
  // Nothing if the sector is invalid.
  std::optional<LogicalSector> owner(Sector sector) const { return map_.owner(sector); }
  bool is_lost(LogicalSector logical) const { return lost_.contains(logical); }

  // Programs the class's next page, for which there must be room. False if its block has failed.
  bool append(BlockClass block_class, PageBuffer& page);

  void discard(uint64_t first, uint64_t end);

  // A clean shutdown, which also makes discards persistent.
  void power_off();

  void report(Statistics& statistics) const;

 private:
  static constexpr uint64_t kSectorsPerZone = 1024;

  void rebuild_map();
  uint64_t last_erase(uint32_t row) const;
  void map(const nand::Spare& spare, Sector sector);
  void invalidate(Sector sector);

  const FlashParameters& flash_;
  Chips& chips_;
  Driver& driver_;
  Segments& segments_;
  ssd::AddressTranslator map_;
  SparseArray<uint16_t> mapped_in_zone_;  // Lets a discard pass over what is empty.
  std::set<LogicalSector> lost_;
  bool has_changed_ = false;
  uint64_t sectors_discarded_ = 0;
  uint64_t sectors_padded_ = 0;
};

}  // namespace hwfs::device::flash
