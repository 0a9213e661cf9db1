#include "tools/hwfs/run_task.h"

#include <filesystem>
#include <thread>

#include "core/cli/command_client.h"
#include "core/cli/live_mount.h"
#include "core/cli/open_volume.h"
#include "core/cli/task_protocol.h"
#include "core/query/fields.h"
#include "tools/files/job.h"

namespace hwfs::tools {
namespace {

void show_progress(ProgressBar& bar, const upkeep::Progress& progress) {
  if (!progress.stage.empty()) bar.show(progress.stage, progress.done, progress.total);
}

std::string run_in_daemon(const std::string& directory, const TaskInstruction& instruction, ProgressBar::When when) {
  constexpr std::chrono::microseconds kLongestPause{50'000};
  const std::string mount_point = resolve_mount_point(directory);
  become_user_of(mount_point);
  CommandClient client(mount_point, directory, "rename that file");
  ProgressBar bar(when);
  std::string text = client.ask(format_task_instruction(instruction));
  for (std::chrono::microseconds pause{200};; pause = std::min(pause + pause / 4, kLongestPause)) {
    auto report = on_device(directory, [&] { return parse_task_report(text); });
    if (auto* result = std::get_if<std::string>(&report)) return std::move(*result);
    show_progress(bar, std::get<upkeep::Progress>(report));
    std::this_thread::sleep_for(pause);
    text = client.read_result();
  }
}

std::string run_on_device(const std::string& device_name, const TaskInstruction& instruction, ProgressBar::When when,
                          const DeviceOpener& open) {
  const upkeep::TaskKind& kind = upkeep::find_task_kind(instruction.name, instruction.arguments);
  Job job("hwfs", device_name, when);
  job.open_device = open;
  std::string result;
  const auto work = [&](posix::Stack& stack) {
    const std::unique_ptr<upkeep::Task> task = kind.start(stack, instruction.arguments);
    upkeep::run_to_end(stack, *task, [&] {
      job.stop_if_interrupted();
      show_progress(job.bar(), task->progress());
    });
    result = task->result();
  };
  try {
    job.on_volume(kind.needs == upkeep::Needs::reading ? device::Access::read_only : device::Access::read_write, work);
  } catch (const Error& error) {
    if (kind.needs != upkeep::Needs::writing_if_possible || (error.code() != EROFS && error.code() != EACCES)) throw;
    job.on_volume(device::Access::read_only, work);
  }
  return result;
}

void unescape_strings(Json& json) {
  if (json.is_string()) json = query::unescape(json.get_ref<const std::string&>());
  if (!json.is_structured()) return;
  for (Json& part : json) unescape_strings(part);
}

}  // namespace

bool is_mount_directory(const std::string& volume) {
  if (volume.empty()) return false;
  if (find_hwfs_mount(resolve_mount_point(volume))) return true;
  if (std::error_code ignored; !std::filesystem::is_directory(volume, ignored)) return false;
  refuse(EISDIR, "{} is a directory, and not the mount point of an HWFS volume; 'findmnt -t {}' lists those", volume,
         kMountType);
}

Json run_task(const std::string& volume, const std::string& kind, const upkeep::Arguments& arguments,
              ProgressBar::When when, const DeviceOpener& open) {
  const TaskInstruction instruction{kind, arguments};
  return parse_result(is_mount_directory(volume) ? run_in_daemon(volume, instruction, when)
                                                 : run_on_device(volume, instruction, when, open));
}

Json parse_result(const std::string& text) {
  auto result = parse_json(text);
  unescape_strings(result);
  return result;
}

}  // namespace hwfs::tools
