#include "device/flash/chips.h"

#include <numeric>
#include <random>

#include "device/flash/reed_solomon.h"

namespace hwfs::device::flash {

Chips::Chips(const FlashParameters& parameters, std::unique_ptr<nand::NandFile> file)
    : flash_(parameters),
      array_(array_of(parameters), std::move(file)),
      stored_(array_.has_payload() ? array_.parameters().page_bytes : 0) {}

Address Chips::address_of(Sector sector) const {
  const nand::NandParameters& array = array_.parameters();
  const nand::Block block = array.block_of(sector);
  const nand::Chip chip = array.chip_of(block);
  return {chip % array.boards, chip / array.boards % array.buses, chip / array.boards / array.buses,
          array.row_of(block), (sector - array.first_page(block)) / flash_.sectors_per_page()};
}

Sector Chips::first_sector(const Address& address) const {
  const nand::NandParameters& array = array_.parameters();
  const nand::Chip chip = (address.chip * array.buses + address.bus) * array.boards + address.board;
  return array.first_page(array.block_at(chip, address.block)) + address.page * flash_.sectors_per_page();
}

void Chips::require_exists(const Address& at) const {
  const nand::NandParameters& nand = flash_.nand;
  if (at.board < nand.boards && at.bus < nand.buses && at.chip < nand.chips_per_bus &&
      at.block < nand.blocks_per_chip && at.page < nand.pages_per_block) {
    return;
  }
  refuse(EINVAL, "there is no page {} in block {} of chip {} on bus {} of board {}", at.page, at.block, at.chip, at.bus,
         at.board);
}

uint32_t Chips::programmed_pages(nand::Block block) const {
  return divide_up(array_.programmed_pages(block), flash_.sectors_per_page());
}

Outcome Chips::perform(const Command& command) {
  const Sector first = first_sector(command.address);
  if (command.operation == PageOperation::read_page) return read_page(first, command);
  const bool worked = command.operation == PageOperation::write_page
                          ? write_page(first, command)
                          : array_.erase(array_.parameters().block_of(first));
  return {worked ? Status::ok : Status::bad_block};
}

Outcome Chips::read_page(Sector first, const Command& command) {
  const nand::Block block = array_.parameters().block_of(first);
  if (array_.health(block) == nand::Health::bad) return {Status::bad_block};
  const Sector end = array_.parameters().first_page(block) + array_.programmed_pages(block);
  if (first >= end) fail_io(EINVAL, "page {} of block {} is read, but is erased", command.address.page, block);
  Outcome outcome;
  const size_t sector_bytes = command.data.size() / flash_.sectors_per_page();
  for (uint32_t i = 0; i < flash_.sectors_per_page(); ++i) {
    const bool is_there = first + i < end;
    if (!command.spares.empty()) command.spares[i] = is_there ? array_.read_spare(first + i) : nand::Spare{};
    if (is_there && read_sector(first + i, command.data.subspan(i * sector_bytes, sector_bytes))) continue;
    outcome = {Status::uncorrectable, outcome.bad_sectors | 1U << i};
    uncorrectable_sectors_ += is_there ? 1 : 0;
  }
  return outcome;
}

bool Chips::read_sector(Sector sector, Bytes into) {
  array_.read(sector, 0, stored_);
  const uint32_t injected_bytes = inject_errors(sector) ? flash_.errors.bad_bytes : 0;
  std::optional<uint32_t> bad_bytes;
  if (array_.has_payload()) {
    const Bytes data = Bytes(stored_).first(flash_.sector_bytes);
    bad_bytes = correct(data, Bytes(stored_).subspan(data.size()));
    copy_bytes(data.first(into.size()), into);
  } else if (injected_bytes <= kCorrectableBytes) {
    bad_bytes = injected_bytes;
  }
  corrected_bytes_ += bad_bytes.value_or(0);
  return bad_bytes.has_value();
}

// Spoils one whole codeword of what was read. A sector has the same errors until its block is erased, as cells do.
bool Chips::inject_errors(Sector sector) {
  if (flash_.errors.bad_bytes == 0) return false;
  const uint32_t life = array_.erase_count(array_.parameters().block_of(sector));
  std::mt19937_64 random((uint64_t{life * 0x9E3779B9 + flash_.nand.seed} << 32) + sector);
  if (static_cast<double>(random() >> 11) * 0x1p-53 >= flash_.errors.sector_share) return false;
  if (!array_.has_payload()) return true;

  const size_t codeword = random() % (flash_.sector_bytes / kMessageBytes);
  std::array<size_t, kCodewordBytes> places{};
  std::iota(places.begin(), places.begin() + kMessageBytes, codeword * kMessageBytes);
  std::iota(places.begin() + kMessageBytes, places.end(), flash_.sector_bytes + codeword * kParityBytes);
  for (size_t i = 0; i < flash_.errors.bad_bytes; ++i) {
    std::swap(places[i], places[i + random() % (places.size() - i)]);
    stored_[places[i]] ^= static_cast<std::byte>(1 + random() % 255);
  }
  return true;
}

bool Chips::write_page(Sector first, const Command& command) {
  const nand::Block block = array_.parameters().block_of(first);
  const nand::Spare filler{.logical_page = kNoLogicalSector};
  if (array_.health(block) != nand::Health::good) return false;
  if (command.address.page == programmed_pages(block)) {
    // Fill the rest of the previous page, if a power cut left it partly programmed.
    for (Sector gap = array_.parameters().first_page(block) + array_.programmed_pages(block); gap < first; ++gap) {
      if (!write_sector(gap, {}, filler)) return false;
    }
  }
  const size_t sector_bytes = command.data.size() / flash_.sectors_per_page();
  for (uint32_t i = 0; i < flash_.sectors_per_page(); ++i) {
    const ConstBytes data = command.data.subspan(i * sector_bytes, sector_bytes);
    if (!write_sector(first + i, data, command.spares.empty() ? filler : command.spares[i])) return false;
  }
  ++pages_programmed_;
  return true;
}

bool Chips::write_sector(Sector sector, ConstBytes data, const nand::Spare& spare) {
  if (data.empty() || !array_.has_payload()) {
    zero_bytes(stored_);
  } else {
    copy_bytes(data, stored_);
    make_parity(data, Bytes(stored_).subspan(flash_.sector_bytes));
  }
  return array_.program(sector, stored_, spare);
}

void Chips::report(Statistics& statistics) const {
  // The NandArray counts each sector as a page.
  Statistics of_array;
  array_.report(of_array);
  for (auto& [key, value] : of_array.values) {
    if (key.starts_with("wear.") || key == "flash.blocks_erased") statistics.add(key, std::move(value));
  }
  statistics.add("flash.blocks", flash_.nand.blocks());
  statistics.add("flash.page_bytes", flash_.nand.page_bytes);
  statistics.add("flash.pages_programmed", pages_programmed_);
  statistics.add("ecc.corrected_bytes", corrected_bytes_);
  statistics.add("ecc.uncorrectable_sectors", uncorrectable_sectors_);
}

}  // namespace hwfs::device::flash
