#include "tools/compare/process.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <ctime>
#include <filesystem>

#include "core/base/text.h"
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

std::vector<char*> pointers(const std::vector<std::string>& texts) {
  std::vector<char*> list(texts.size() + 1);
  for (size_t i = 0; i < texts.size(); ++i) list[i] = const_cast<char*>(texts[i].c_str());
  return list;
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
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, output_.get(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, errors_.get(), STDERR_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  if (!invocation.directory.empty()) posix_spawn_file_actions_addchdir_np(&actions, invocation.directory.c_str());

  sigset_t none_blocked;
  sigemptyset(&none_blocked);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &none_blocked);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);

  const std::string& program = invocation.arguments.at(0);
  const int error = posix_spawn(&id_, program.c_str(), &actions, &attributes, pointers(invocation.arguments).data(),
                                pointers(invocation.environment).data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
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
  if (status_) return;  // The number may be another's by now.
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
    // Asking after a process that is not our child fails; WNOWAIT leaves one that is as it was.
    siginfo_t ignored{};
    if (id > 0 && waitid(P_PID, id, &ignored, WEXITED | WNOHANG | WNOWAIT) == 0) ids.push_back(id);
  }
  return ids;
}

}  // namespace hwfs::compare
