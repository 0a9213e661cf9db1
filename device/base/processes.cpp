#include "device/base/processes.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <vector>

#include "device/base/parse.h"

namespace hwfs {
namespace {

namespace fs = std::filesystem;

struct FileId {
  dev_t device = 0;
  uint64_t inode = 0;
  bool operator==(const FileId&) const = default;
};

// Never contacts a file server, which might not answer.
std::optional<FileId> identify(const fs::path& path) {
  struct statx status{};
  if (statx(AT_FDCWD, path.c_str(), AT_STATX_DONT_SYNC, 0, &status) != 0) return std::nullopt;
  return FileId{makedev(status.stx_dev_major, status.stx_dev_minor), status.stx_ino};
}

// A process may end at any moment, so an error only ends the list.
std::vector<fs::path> list(const fs::path& directory) {
  std::vector<fs::path> paths;
  std::error_code error;
  for (fs::directory_iterator entry(directory, error); !error && entry != fs::directory_iterator();
       entry.increment(error))
    paths.push_back(entry->path());
  return paths;
}

fs::path directory_of(pid_t process) { return fmt::format("/proc/{}", process); }

bool has_line_with(const fs::path& path, const std::string& text) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (line.find(text) != std::string::npos) return true;
  }
  return false;
}

// As /proc/locks and /proc/PID/maps write it.
std::string device_text(dev_t device) { return fmt::format(" {:02x}:{:02x}", major(device), minor(device)); }

// /proc/locks is open to all, but names whoever took a lock, who may have passed it on and ended.
Processes takers_of_locks(const FileId& file) {
  Processes takers;
  const Processes living = other_processes();
  const std::string place = fmt::format("{}:{} ", device_text(file.device), file.inode);
  std::ifstream locks("/proc/locks");
  for (std::string line; std::getline(locks, line);) {
    std::string number, kind, force, access;
    pid_t taker = 0;
    std::istringstream(line) >> number >> kind >> force >> access >> taker;
    if (line.find(place) != std::string::npos && living.contains(taker)) takers.insert(taker);
  }
  return takers;
}

}  // namespace

Processes other_processes() {
  Processes processes;
  for (const fs::path& path : list("/proc")) {
    const pid_t process = to_number<pid_t>(path.filename().native()).value_or(0);
    if (process > 0 && process != getpid()) processes.insert(process);
  }
  return processes;
}

Processes processes_holding(const std::string& path) {
  const std::optional<FileId> file = identify(path);
  if (!file) return {};
  Processes lockers = takers_of_locks(*file);
  Processes openers;
  for (const pid_t process : other_processes()) {
    for (const fs::path& link : list(directory_of(process) / "fd")) {
      if (identify(link) != file) continue;
      const bool has_lock = has_line_with(directory_of(process) / "fdinfo" / link.filename(), "lock:");
      (has_lock ? lockers : openers).insert(process);
    }
  }
  return lockers.empty() ? openers : lockers;
}

Processes processes_within(dev_t device) {
  Processes processes = other_processes();
  std::erase_if(processes, [&](pid_t process) {
    const fs::path directory = directory_of(process);
    std::vector<fs::path> links = list(directory / "fd");
    links.insert(links.end(), {directory / "cwd", directory / "root"});
    const auto leads_within = [&](const fs::path& link) { return identify(link).value_or(FileId{}).device == device; };
    return std::ranges::none_of(links, leads_within) && !has_line_with(directory / "maps", device_text(device) + " ");
  });
  return processes;
}

std::string describe(const Processes& processes) {
  constexpr size_t kMostNamed = 4;
  std::string text = processes.size() == 1 ? "process" : "processes";
  for (size_t named = 0; const pid_t process : processes) {
    if (named == kMostNamed) return fmt::format("{} and {} more", text, processes.size() - named);
    std::string name;
    std::getline(std::ifstream(directory_of(process) / "comm"), name);
    text += fmt::format("{} {} ({})", named++ == 0 ? "" : ",", process, name);
  }
  return text;
}

}  // namespace hwfs
