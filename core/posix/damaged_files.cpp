#include "core/posix/damaged_files.h"

namespace hwfs::posix {

void DamagedFiles::add(SlotNumber slot, std::string path) {
  const std::optional<uint32_t> generation = generation_of(slot);
  Found& found = found_[slot];
  if (found.generation != generation) found = {generation};
  found.paths.insert(std::move(path));
}

std::vector<std::string> DamagedFiles::paths() {
  std::vector<std::string> all;
  for (const auto& [slot, found] : found_) {
    if (found.generation && found.generation == generation_of(slot))
      all.insert(all.end(), found.paths.begin(), found.paths.end());
  }
  for (const auto& [snapshot, path] : in_snapshots_) {
    if (snapshots_.catalog().has(snapshot)) all.push_back(path);
  }
  std::ranges::sort(all);
  return all;
}

std::optional<uint32_t> DamagedFiles::generation_of(SlotNumber slot) {
  try {
    const std::optional<Stat> file = files_.stat_if_named(slot);
    return file ? std::optional(file->generation) : std::nullopt;
  } catch (const Error&) {
    return 0;
  }
}

}  // namespace hwfs::posix
