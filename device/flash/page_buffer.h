#pragma once

#include "device/flash/chips.h"

namespace hwfs::device::flash {

// A page in the host's memory, in which sectors are gathered. Without payload its sectors have no bytes.
class PageBuffer {
 public:
  PageBuffer(const FlashParameters& flash, bool payload)
      : sector_bytes_(payload ? flash.sector_bytes : 0),
        spares_(flash.sectors_per_page()),
        bytes_(spares_.size() * sector_bytes_) {}

  uint32_t count() const { return count_; }
  bool is_full() const { return count_ == spares_.size(); }
  nand::Spare& spare(uint32_t index) { return spares_[index]; }
  Bytes sector(uint32_t index) { return Bytes(bytes_).subspan(index * sector_bytes_, sector_bytes_); }

  std::optional<uint32_t> find(uint32_t logical_sector) const {
    for (uint32_t index = 0; index < count_; ++index) {
      if (spares_[index].logical_page == logical_sector) return index;
    }
    return std::nullopt;
  }

  void add(const nand::Spare& spare, ConstBytes bytes) {
    require(!is_full());
    spares_[count_] = spare;
    copy_bytes(bytes.first(sector_bytes_), sector(count_++));
  }

  // Removes a sector, and moves the last one into its place.
  void remove(uint32_t index) {
    if (index == --count_) return;
    spares_[index] = spares_[count_];
    copy_bytes(sector(count_), sector(index));
  }

  void clear() { count_ = 0; }

  Command read_from(const Address& address) { return {PageOperation::read_page, address, bytes_, spares_}; }

  // Fills what is left of the page.
  Command write_to(const Address& address) {
    std::fill(spares_.begin() + count_, spares_.end(), nand::Spare{.logical_page = kNoLogicalSector});
    zero_bytes(Bytes(bytes_).subspan(count_ * sector_bytes_));
    return {PageOperation::write_page, address, bytes_, spares_};
  }

 private:
  size_t sector_bytes_;
  std::vector<nand::Spare> spares_;
  ByteVector bytes_;
  uint32_t count_ = 0;
};

}  // namespace hwfs::device::flash
