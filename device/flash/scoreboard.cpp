#include "device/flash/scoreboard.h"

namespace hwfs::device::flash {

Scoreboard::Scoreboard(EventClock& clock, const FlashParameters& parameters, StageTimes& times,
                       std::function<void(Tag)> done)
    : clock_(clock),
      flash_(parameters),
      times_(times),
      done_(std::move(done)),
      page_transfer_(transfer_time(array_of(flash_).page_bytes * flash_.sectors_per_page() + flash_.nand.spare_bytes,
                                   flash_.nand.bus_mb_per_s)),
      chips_(flash_.nand.chips_per_bus) {}

void Scoreboard::add(uint32_t chip, Tag tag, PageOperation operation) {
  chips_[chip].jobs.push_back({tag, operation, arrivals_++, operation == PageOperation::write_page});
  arbitrate();
}

void Scoreboard::supply_page(uint32_t chip, Tag tag) {
  std::ranges::find(chips_[chip].jobs, tag, &Job::tag)->lacks_page = false;
  arbitrate();
}

bool Scoreboard::Chip::wants_burst() const {
  if (stage == Stage::command) return !jobs.empty() && !jobs.front().lacks_page;
  return stage == Stage::working && poll_is_due;
}

void Scoreboard::arbitrate() {
  if (bus_is_busy_) return;
  Chip* oldest = nullptr;
  for (size_t looked = 0; looked < chips_.size(); ++looked) {
    Chip& chip = chips_[next_chip_];
    if (++next_chip_ == chips_.size()) next_chip_ = 0;
    if (chip.wants_burst()) return start_burst(chip);
    if (chip.stage != Stage::transfer) continue;
    if (oldest == nullptr || chip.jobs.front().arrival < oldest->jobs.front().arrival) oldest = &chip;
  }
  if (oldest != nullptr) start_transfer(*oldest);
}

void Scoreboard::start_burst(Chip& chip) {
  const bool is_command = chip.stage == Stage::command;
  const Time span = from_us(is_command ? flash_.nand.command_us : flash_.board.status_us);
  (is_command ? times_.command : times_.status) += span;
  bus_is_busy_ = true;
  chip.poll_is_due = false;
  clock_.after(span, [this, &chip] { end_burst(chip); });
}

void Scoreboard::end_burst(Chip& chip) {
  const PageOperation operation = chip.jobs.front().operation;
  if (chip.stage == Stage::command && operation == PageOperation::write_page) {
    chip.stage = Stage::transfer;
  } else if (chip.stage == Stage::command) {
    set_working(chip, operation == PageOperation::read_page ? flash_.nand.read_us : flash_.nand.erase_us);
  } else if (chip.ready_at + from_us(flash_.board.status_us) <= clock_.now()) {
    times_.nand += clock_.now() - chip.began_work;
    chip.stage = Stage::transfer;
    if (operation != PageOperation::read_page) finish(chip);
  }
  bus_is_busy_ = false;
  arbitrate();
}

void Scoreboard::start_transfer(Chip& chip) {
  const bool reads = chip.jobs.front().operation == PageOperation::read_page;
  const Time ecc = from_us(reads ? flash_.board.decode_us : flash_.board.encode_us);
  times_.transfer += page_transfer_;
  times_.ecc += ecc;
  bus_is_busy_ = true;
  clock_.after(page_transfer_ + ecc, [this, &chip] { end_transfer(chip); });
}

void Scoreboard::end_transfer(Chip& chip) {
  for (Chip& other : chips_) other.poll_is_due = other.stage == Stage::working;
  if (chip.jobs.front().operation == PageOperation::read_page) {
    finish(chip);
  } else {
    set_working(chip, flash_.nand.program_us);
  }
  bus_is_busy_ = false;
  arbitrate();
}

void Scoreboard::set_working(Chip& chip, double microseconds) {
  chip.stage = Stage::working;
  chip.poll_is_due = false;
  chip.began_work = clock_.now();
  chip.ready_at = clock_.now() + from_us(microseconds);
  clock_.at(chip.ready_at, [this, &chip] {
    chip.poll_is_due = true;
    arbitrate();
  });
}

void Scoreboard::finish(Chip& chip) {
  const Tag tag = chip.jobs.front().tag;
  chip.jobs.pop_front();
  chip.stage = Stage::command;
  done_(tag);
}

}  // namespace hwfs::device::flash
