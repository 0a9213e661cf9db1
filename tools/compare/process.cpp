#include "tools/compare/process.h"

#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <ctime>
#include <filesystem>

#include "device/base/spawn.h"
#include "device/base/text.h"
#include "tools/compare/cost.h"

namespace hwfs::compare {
namespace {

// A file, unlike a pipe, never makes a daemon that keeps it open wait for us, nor us for the daemon.
Descriptor memory_file() {
  Descriptor file(memfd_create("hwfs-compare", MFD_CLOEXEC));
  if (!file) refuse(errno, "cannot keep a program's output: {}", errno_text(errno));
  return file;
}

std::string contents(const Descriptor& file) {
  struct stat status{};
  if (!file || fstat(file.get(), &status) != 0) return "";
  std::string text(status.st_size, '\0');
  return file.read_at(0, std::as_writable_bytes(std::span(text))) == 0 ? text : "";
}

// The first few lines, joined.
std::string opening_of(const std::string& text) {
  constexpr size_t kEnoughBytes = 120;
  std::string opening;
  for (const std::string_view line : split(text, '\n')) {
    if (line.empty() || opening.size() > kEnoughBytes) continue;
    opening += (opening.empty() ? "" : "; ") + std::string(line.substr(0, 3 * kEnoughBytes));
  }
  return opening;
}

}  // namespace

Process::Process(const Invocation& invocation) : output_(memory_file()), errors_(memory_file()) {
  const SpawnOptions options{.output = output_.get(),
                             .error = errors_.get(),
                             .directory = invocation.directory,
                             .environment = invocation.environment,
                             .is_detached = true};
  const std::string& program = invocation.arguments.at(0);
  const int error = code_of([&] { id_ = spawn(program, invocation.arguments, options); });
  if (error != 0) refuse(error, "cannot start {}: {}", program, errno_text(error));
}

bool Process::has_ended() {
  int status = 0;
  rusage usage{};
  if (!status_ && wait4(id_, &status, WNOHANG, &usage) == id_) {
    status_ = status;
    final_cpu_seconds_ = compare::cpu_seconds(usage);
  }
  return status_.has_value();
}

bool Process::was_killed() const { return status_ && WIFSIGNALED(*status_); }

void Process::kill() {
  if (status_) return;  // The process ID may have been reused by now.
  ::kill(-id_, SIGKILL);
  ::kill(id_, SIGKILL);
}

double Process::cpu_seconds() const {
  clockid_t clock = 0;
  timespec used{};
  if (status_ || clock_getcpuclockid(id_, &clock) != 0 || clock_gettime(clock, &used) != 0) return final_cpu_seconds_;
  return static_cast<double>(used.tv_sec) + static_cast<double>(used.tv_nsec) / 1e9;
}

std::string Process::output() const { return contents(output_); }

std::string Process::complaint() const {
  if (was_killed()) return fmt::format("it was ended by signal {}", WTERMSIG(*status_));
  const std::string errors = contents(errors_);
  const std::string words = opening_of(errors.empty() ? output() : errors);
  return words.empty() ? fmt::format("exit status {}", WEXITSTATUS(status_.value_or(0))) : words;
}

std::vector<pid_t> child_ids() {
  std::vector<pid_t> ids;
  for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
    const auto id = static_cast<pid_t>(std::strtol(entry.path().filename().c_str(), nullptr, 10));
    // waitid fails for a process that is not our child, and WNOWAIT leaves a child unreaped.
    siginfo_t ignored{};
    if (id > 0 && waitid(P_PID, id, &ignored, WEXITED | WNOHANG | WNOWAIT) == 0) ids.push_back(id);
  }
  return ids;
}

}  // namespace hwfs::compare
