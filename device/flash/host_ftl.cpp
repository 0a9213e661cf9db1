#include "device/flash/host_ftl.h"

namespace hwfs::device::flash {

HostFtl::HostFtl(const FlashParameters& parameters, Chips& chips, Driver& driver)
    : flash_(parameters),
      chips_(chips),
      driver_(driver),
      segments_(parameters, chips, driver),
      log_(parameters, chips, driver, segments_),
      collector_(parameters, chips, driver, segments_, log_),
      gathering_(kClasses, PageBuffer(parameters, chips.array().has_payload())),
      page_(parameters, chips.array().has_payload()),
      sector_(parameters.sector_bytes) {}

std::optional<Bytes> HostFtl::find_gathered(LogicalSector logical) {
  for (PageBuffer& page : gathering_) {
    if (const auto index = page.find(logical)) return page.sector(*index);
  }
  return std::nullopt;
}

void HostFtl::forget_gathered(uint64_t first, uint64_t end) {
  for (PageBuffer& page : gathering_) {
    for (uint32_t index = page.count(); index-- > 0;) {
      if (page.spare(index).logical_page >= first && page.spare(index).logical_page < end) page.remove(index);
    }
  }
}

bool HostFtl::is_readable(LogicalSector logical, uint32_t index, Outcome outcome) const {
  return (outcome.bad_sectors >> index & 1) == 0 && !log_.is_lost(logical);
}

void HostFtl::read(const Request& request, uint32_t& awaited_pages, Callback arrived) {
  std::optional<Sector> latest_page;
  Outcome outcome;
  for (uint64_t done = 0; done < request.length_bytes;) {
    const LogicalSector logical = (request.offset_bytes + done) / flash_.sector_bytes;
    const uint64_t skip_bytes = (request.offset_bytes + done) % flash_.sector_bytes;
    const Request piece = request.part(done, std::min(request.length_bytes - done, flash_.sector_bytes - skip_bytes));
    done += piece.length_bytes;
    std::optional<Bytes> bytes = find_gathered(logical);
    if (const auto sector = log_.find(logical); sector && !bytes) {
      const uint32_t index = *sector % flash_.sectors_per_page();
      if (latest_page != *sector - index) {
        latest_page = *sector - index;
        outcome = driver_.run_first(page_.read_from(chips_.address_of(*sector)), arrived);
        ++awaited_pages;
      }
      if (!is_readable(logical, index, outcome)) fail_io(EIO, "sector {} is uncorrectable", logical);
      bytes = page_.sector(index);
    }
    if (!bytes || bytes->empty()) {
      zero_bytes(piece.into);
    } else {
      copy_bytes(bytes->subspan(skip_bytes, piece.into.size()), piece.into);
    }
  }
}

bool HostFtl::read_old_sector(LogicalSector logical) {
  if (const auto gathered = find_gathered(logical)) {
    copy_bytes(*gathered, sector_);
  } else if (const auto sector = log_.find(logical)) {
    const uint32_t index = *sector % flash_.sectors_per_page();
    if (!is_readable(logical, index, driver_.run(page_.read_from(chips_.address_of(*sector))))) return false;
    driver_.fence();
    copy_bytes(page_.sector(index), sector_);
  } else {
    zero_bytes(sector_);
  }
  return true;
}

bool HostFtl::write(const Request& request) {
  const LogicalSector logical = request.offset_bytes / flash_.sector_bytes;
  const uint64_t skip_bytes = request.offset_bytes % flash_.sector_bytes;
  const BlockClass block_class = flash_.host.separate_classes ? request.block_class : BlockClass::data;
  PageBuffer& page = gathering_[static_cast<size_t>(block_class)];
  if (page.is_full() && !page.find(logical)) program(block_class);

  ConstBytes bytes = request.from;
  if (request.length_bytes < flash_.sector_bytes) {
    if (!read_old_sector(logical)) return false;
    copy_bytes(request.from, Bytes(sector_).subspan(skip_bytes));
    bytes = sector_;
  }
  forget_gathered(logical, uint64_t{logical} + 1);
  page.add({.logical_page = logical}, bytes);
  // A write that stops short of the sector's end leaves the page open: the rest is likely to follow.
  if (page.is_full() && skip_bytes + request.length_bytes == flash_.sector_bytes) program(block_class);
  return true;
}

void HostFtl::program(BlockClass block_class) {
  PageBuffer& page = gathering_[static_cast<size_t>(block_class)];
  do {
    is_worn_out_ = !collector_.make_room(block_class);
    if (is_worn_out_) fail_io(EIO, "the flash is worn out: too many blocks have gone bad");
    for (uint32_t index = 0; index < page.count(); ++index) page.spare(index).version = chips_.array().sequence() + 1;
  } while (!log_.append(block_class, page));
  page.clear();
}

void HostFtl::drain() {
  for (size_t index = 0; index < kClasses; ++index) {
    if (gathering_[index].count() > 0) program(static_cast<BlockClass>(index));
  }
}

void HostFtl::discard(const Request& request) {
  const uint64_t first = divide_up(request.offset_bytes, flash_.sector_bytes);
  const uint64_t end = request.end_bytes() / flash_.sector_bytes;
  forget_gathered(first, end);
  log_.discard(first, end);
  collector_.stop_deferring_gc();
}

void HostFtl::report(Statistics& statistics) const {
  log_.report(statistics);
  segments_.report(statistics);
  collector_.report(statistics);
}

}  // namespace hwfs::device::flash
