#include "fuse/mount_fuse.h"

#include <fuse_opt.h>
#include <sys/mount.h>
#include <unistd.h>

#include <filesystem>

namespace hwfs::fuse {

std::string libfuse_options(const MountOptions& options) {
  const auto has = [&](MountFlags flag) { return (options.flags & flag) != 0; };
  std::vector<std::string> words = {"default_permissions", "subtype=" + options.subtype,
                                    "fsname=" + options.fsname.value_or(options.source),
                                    has(MS_NOSUID) ? "nosuid" : "suid", has(MS_NODEV) ? "nodev" : "dev"};
  for (const auto& [is_wanted, word] : {std::pair{has(MS_RDONLY), "ro"},
                                        {has(MS_NOEXEC), "noexec"},
                                        {has(MS_NOATIME), "noatime"},
                                        {has(MS_SYNCHRONOUS), "sync"},
                                        {has(MS_DIRSYNC), "dirsync"},
                                        {options.allow_other, "allow_other"},
                                        {options.allow_root, "allow_root"},
                                        {options.auto_unmount, "auto_unmount"}}) {
    if (is_wanted) words.emplace_back(word);
  }
  if (options.max_read_bytes != 0) words.push_back(fmt::format("max_read={}", options.max_read_bytes));
  words.insert(words.end(), options.security_labels.begin(), options.security_labels.end());

  char* list = nullptr;
  for (const std::string& word : words) {
    if (fuse_opt_add_opt_escaped(&list, word.c_str()) != 0) throw std::bad_alloc();
  }
  const std::unique_ptr<char, void (*)(void*)> owner(list, std::free);
  require(list != nullptr);
  return list;
}

// With drop_privileges it is mount.fuse3 that mounts, so it is told all that we would tell libfuse.
void run_mount_fuse(const std::string& device, const std::string& directory, const MountOptions& options) {
  constexpr const char* kProgram = "/sbin/mount.fuse3";
  std::string list = libfuse_options(options);
  for (const std::string& option : options.given) list += "," + option;
  const std::string source = fmt::format("{}#{}", std::filesystem::read_symlink("/proc/self/exe").string(), device);
  execl(kProgram, kProgram, source.c_str(), directory.c_str(), "-o", list.c_str(), nullptr);
  refuse(errno, "cannot run {}: {}; install fuse3", kProgram, errno_text(errno));
}

}  // namespace hwfs::fuse
