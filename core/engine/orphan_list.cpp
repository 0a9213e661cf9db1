#include "core/engine/orphan_list.h"

namespace hwfs::engine {

using format::Orphan;

std::vector<SlotNumber> OrphanList::load() {
  std::vector<SlotNumber> orphans;
  for (SlotNumber number = superblock_.header().orphans; number != SlotNumber::none;) {
    const format::Slot slot = slots_.load(number).slot;
    const bool is_new = previous_.emplace(number, orphans.empty() ? SlotNumber::none : orphans.back()).second;
    if (!is_new || slot.orphan == Orphan::no || slot.kind == format::SlotKind::free) {
      fail_damaged("the orphan list is broken at slot {}", number);
    }
    orphans.push_back(number);
    number = slot.next;
  }
  return orphans;
}

void OrphanList::add(File& file, Orphan reason) {
  if (file.slot.orphan == Orphan::no) {
    file.slot.next = std::exchange(superblock_.edit_header().orphans, file.number);
    previous_[file.number] = SlotNumber::none;
    if (file.slot.next != SlotNumber::none) previous_[file.slot.next] = file.number;
  }
  file.slot.orphan = std::max(file.slot.orphan, reason);
}

void OrphanList::remove(File& file) {
  const auto entry = previous_.extract(file.number);
  if (!entry) fail_damaged("slot {} is marked as an orphan, and is not on their list", file.number);
  const SlotNumber next = std::exchange(file.slot.next, SlotNumber::none);
  file.slot.orphan = Orphan::no;
  if (next != SlotNumber::none) previous_[next] = entry.mapped();
  if (entry.mapped() == SlotNumber::none) {
    superblock_.edit_header().orphans = next;
  } else {
    File previous = slots_.load(entry.mapped());
    previous.slot.next = next;
    slots_.store(previous);
  }
}

}  // namespace hwfs::engine
