// What the chips of all the boards hold, seen through their controllers' error correction. It takes no time.
//
// A page is a few sectors. Each has parity and a spare area of its own, and is one page of the NandArray beneath.
#pragma once

#include "device/flash/command.h"
#include "device/flash/flash_parameters.h"
#include "device/nand/nand_array.h"

namespace hwfs::device::flash {

// The number of a sector in the array.
using Sector = nand::Page;

// In the spare area of a sector that only fills its page.
constexpr uint32_t kNoLogicalSector = UINT32_MAX;

class Chips {
 public:
  // With no file there is no payload.
  Chips(const FlashParameters& parameters, std::unique_ptr<nand::NandFile> file);

  // Throws if the command breaks a rule of NAND, or the file fails.
  Outcome perform(const Command& command);

  // Neighbouring chips of the array are on different boards, and then on different buses.
  Address address_of(Sector sector) const;
  Sector first_sector(const Address& address) const;
  void require_exists(const Address& at) const;

  // Includes a page that a power cut left partly programmed.
  uint32_t programmed_pages(nand::Block block) const;

  nand::NandArray& array() { return array_; }
  uint64_t pages_programmed() const { return pages_programmed_; }
  void report(Statistics& statistics) const;

 private:
  Outcome read_page(Sector first, const Command& command);
  bool read_sector(Sector sector, Bytes into);
  bool inject_errors(Sector sector);
  bool write_page(Sector first, const Command& command);
  bool write_sector(Sector sector, ConstBytes data, const nand::Spare& spare);

  FlashParameters flash_;
  nand::NandArray array_;
  ByteVector stored_;  // A sector and its parity; empty without payload.
  uint64_t pages_programmed_ = 0;
  uint64_t corrected_bytes_ = 0;
  uint64_t uncorrectable_sectors_ = 0;
};

}  // namespace hwfs::device::flash
