// Upkeep on a VOLUME: a DEVICE that is not mounted, or the directory where one is.
#pragma once

#include "core/cli/json.h"
#include "core/cli/progress.h"
#include "core/upkeep/task.h"

namespace hwfs::tools {

constexpr const char* kVolumeHelp = "The directory where a volume is mounted, or a DEVICE that is not mounted";

// Throws for a directory that is not the mount point of an HWFS volume.
bool is_mount_directory(const std::string& volume);

// For a DEVICE that is to be opened in a way of its own.
using DeviceOpener = std::function<std::unique_ptr<device::Device>()>;

// Shows the task's progress, and returns its result. A mount's daemon has another working directory, so any path among
// the arguments must be absolute.
Json run_task(const std::string& volume, const std::string& kind, const upkeep::Arguments& arguments = {},
              ProgressBar::When when = ProgressBar::When::on_terminal, const DeviceOpener& open = {});

// From the text that upkeep::encode_result gives.
Json parse_result(const std::string& text);

inline upkeep::Arguments arguments_of(const std::optional<std::string>& optional) {
  return optional ? upkeep::Arguments{*optional} : upkeep::Arguments{};
}

}  // namespace hwfs::tools
