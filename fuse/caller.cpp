#include "fuse/caller.h"

#include <fmt/core.h>
#include <linux/capability.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <fstream>
#include <sstream>

namespace hwfs::fuse {
namespace {

std::string contents_of(const std::string& path) {
  std::string text;
  std::getline(std::ifstream(path), text, '\0');
  return text;
}

// The numbers on one line of a thread's status.
std::optional<std::vector<uint64_t>> numbers_in(const std::string& status, const std::string& key, int base = 10) {
  const size_t label = status.find('\n' + key + ':');
  if (label == std::string::npos) return std::nullopt;
  const size_t start = label + key.size() + 2;
  std::istringstream line(status.substr(start, status.find('\n', start) - start));
  std::vector<uint64_t> numbers;
  for (std::string word; line >> word;) numbers.push_back(std::stoull(word, nullptr, base));
  return numbers;
}

// Of the four IDs, the last is the one that files are opened with.
bool has_id(const std::string& status, const std::string& key, uint64_t id) {
  const auto ids = numbers_in(status, key);
  return ids && ids->size() == 4 && ids->back() == id;
}

// Anyone can have every capability in a user namespace of their own, so capabilities count only in ours.
bool has_any_of(uint64_t capabilities, const std::string& status, const std::string& thread) {
  const auto effective = numbers_in(status, "CapEff", 16);
  return effective && effective->size() == 1 && (effective->front() & capabilities) != 0 &&
         contents_of(thread + "/uid_map") == contents_of("/proc/self/uid_map");
}

std::string thread_of(const fuse_ctx& context) { return fmt::format("/proc/{0}/task/{0}", context.pid); }

}  // namespace

posix::Credentials caller_of(fuse_req_t request) {
  const fuse_ctx& context = *fuse_req_ctx(request);
  posix::Credentials caller{.uid = context.uid, .groups = {context.gid}, .has_other_groups = true};
  const std::string thread = thread_of(context);
  const std::string status = contents_of(thread + "/status");
  const auto groups = numbers_in(status, "Groups");
  if (!groups || !has_id(status, "Uid", context.uid) || !has_id(status, "Gid", context.gid)) return caller;
  caller.groups.insert(caller.groups.end(), groups->begin(), groups->end());
  caller.has_other_groups = false;
  caller.may_read_everything = has_any_of(1U << CAP_DAC_OVERRIDE | 1U << CAP_DAC_READ_SEARCH, status, thread);
  return caller;
}

bool may_administer(uid_t user) { return user == 0 || user == getuid(); }

bool may_keep_set_id(fuse_req_t request) {
  const fuse_ctx& context = *fuse_req_ctx(request);
  const std::string thread = thread_of(context);
  const std::string status = contents_of(thread + "/status");
  return has_id(status, "Uid", context.uid) && has_any_of(1U << CAP_FSETID, status, thread);
}

bool may_keep_setgid(fuse_req_t request, const struct stat& file) {
  const fuse_ctx& caller = *fuse_req_ctx(request);
  if ((file.st_mode & S_ISGID) == 0 || caller.uid == 0 || caller.gid == file.st_gid) return true;
  std::vector<gid_t> groups(NGROUPS_MAX);
  groups.resize(std::clamp(fuse_req_getgroups(request, NGROUPS_MAX, groups.data()), 0, NGROUPS_MAX));
  return std::ranges::find(groups, file.st_gid) != groups.end();
}

}  // namespace hwfs::fuse
