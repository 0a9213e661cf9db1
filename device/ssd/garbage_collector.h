// The FTL's garbage collection (GC) and wear levelling: both free a block by moving its valid pages.
//
// Pages stay on their chip, unless it has lost its reserve to a bad block or a power cut.
#pragma once

#include "device/nand/victim_selection.h"
#include "device/ssd/address_translator.h"
#include "device/ssd/flash_manager.h"
#include "device/ssd/ssd_parameters.h"

namespace hwfs::device::ssd {

class GarbageCollector {
 public:
  GarbageCollector(const CollectionParameters& parameters, nand::NandArray& nand, nand::NandScheduler& scheduler,
                   FlashManager& flash, AddressTranslator& map);

  // Collects until the chip can take a page and keep its reserve. False if it cannot.
  bool make_room(nand::Chip chip);

  // Collects one block on each chip that is short of its idle target. False if there was none to collect.
  bool collect_while_idle();

  void report(Statistics& statistics) const;

 private:
  bool collect(nand::Chip chip);
  uint32_t choose_victim(nand::Chip chip);
  void level_wear(nand::Chip chip);
  bool empty_block(nand::Chip chip, uint32_t row);
  bool move_page(nand::Chip chip, nand::Page page, LogicalPage logical);
  std::optional<nand::Chip> chip_with_room(nand::Chip home) const;

  CollectionParameters parameters_;
  nand::Policy policy_;
  nand::NandArray& nand_;
  nand::NandScheduler& scheduler_;
  FlashManager& flash_;
  AddressTranslator& map_;

  std::vector<uint32_t> next_candidate_;            // By chip.
  std::vector<nand::WearLeveller> wear_levellers_;  // By chip.
  ByteVector page_;
  uint64_t collections_ = 0;
  uint64_t idle_collections_ = 0;
  uint64_t wear_moves_ = 0;
  uint64_t pages_copied_ = 0;
};

}  // namespace hwfs::device::ssd
