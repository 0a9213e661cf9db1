#include "fuse/mount_options.h"

#include <sys/mount.h>
#include <unistd.h>

#include "device/base/size.h"
#include "device/base/text.h"

namespace hwfs::fuse {

std::string mount_options_help() {
  return R"(Separated by commas:
ro              change no byte of the device
rescue          with ro: read past damage, and log the doubtful ranges
remount         change ro, rw and the other flags of a live mount (as root)
foreground      stay attached, and log to standard error
allow_other     let other users in
uid=N, gid=N    show every file as this user's or group's
commit=SECONDS  the longest that a change waits (default: 5)
cache=SIZE      memory for metadata (default: 128M)
poll=USEC       stay awake this long after a request (default: 100)
nopoll          the same as poll=0
discard         give freed blocks back to the device (default on an SSD; or nodiscard)
offset=BYTES    where the volume starts in a partitioned image (also: sizelimit=BYTES)
pace=off        run a simulated device flat out, not at its hardware's speed
degraded        go on without a member of a mirror that is missing
rtl             serve a classic volume through the SystemVerilog core
relatime        keep access times (also: strictatime; default: noatime)
and the generic options of mount(8), such as noexec, nosymfollow and sync,
and those of mount.fuse3(8), such as fsname, auto_unmount and drop_privileges)";
}

namespace {

constexpr uint64_t kSmallestCacheBytes = kMiB;

bool is_among(std::string_view word, std::string_view words) { return std::ranges::count(split(words, ' '), word) > 0; }

bool needs_nothing(std::string_view key) {
  constexpr std::string_view kForMount =
      "defaults auto noauto user nouser users nousers owner noowner group nogroup nofail _netdev comment helper "
      "uhelper loop silent loud";
  constexpr std::string_view kAlwaysSo =
      "acl user_xattr seclabel default_permissions user_id group_id nonempty big_writes large_read use_ino";
  // The kernel keeps neither a change counter nor mandatory locks for FUSE.
  constexpr std::string_view kWithoutEffect = "iversion noiversion mand nomand";
  // The kernel's caches never go stale, so there is nothing to tune.
  constexpr std::string_view kForCaches =
      "kernel_cache auto_cache noauto_cache entry_timeout negative_timeout attr_timeout ac_attr_timeout noforget "
      "remember";
  return key.empty() || key.starts_with("x-") || key.starts_with("X-") || is_among(key, kForMount) ||
         is_among(key, kAlwaysSo) || is_among(key, kWithoutEffect) || is_among(key, kForCaches);
}

std::optional<MountFlags> propagation_of(std::string_view word) {
  const MountFlags recursive = word.starts_with('r') ? MS_REC : 0;
  if (recursive != 0) word.remove_prefix(1);
  if (word == "shared") return MS_SHARED | recursive;
  if (word == "slave") return MS_SLAVE | recursive;
  if (word == "private") return MS_PRIVATE | recursive;
  if (word == "unbindable") return MS_UNBINDABLE | recursive;
  return std::nullopt;
}

bool apply_flag(MountOptions& options, std::string_view flag) {
  if (flag == "remount") {
    options.remount = true;
  } else if (flag == "foreground") {
    options.foreground = true;
  } else if (is_among(flag, "discard nodiscard")) {
    options.discard = flag == "discard";
  } else if (flag == "rescue") {
    options.rescue = true;
  } else if (flag == "degraded") {
    options.degraded = true;
  } else if (flag == "rtl") {
    options.rtl = true;
  } else if (flag == "nopoll") {
    options.poll_time = {};
  } else if (flag == "allow_other") {
    options.allow_other = true;
  } else if (flag == "allow_root") {
    options.allow_root = true;
  } else if (flag == "auto_unmount") {
    options.auto_unmount = true;
  } else if (flag == "drop_privileges") {
    options.needs_mount_fuse = true;
  } else if (const std::optional<MountFlags> propagation = propagation_of(flag)) {
    options.propagation.push_back(*propagation);
  } else {
    return apply_mount_flag(options.flags, flag);
  }
  return true;
}

bool apply_fuse_setting(MountOptions& options, std::string_view key, std::string_view value) {
  if (is_among(key, "fsname subtype setuid") && value.empty())
    refuse(EINVAL, "'{0}' has no value; write {0}=NAME", key);
  if (key == "fsname") {
    options.fsname = value;
  } else if (key == "subtype") {
    options.subtype = value;
  } else if (key == "setuid") {
    options.needs_mount_fuse = true;
  } else if (key == "max_read") {
    options.max_read_bytes = parse_number(value, UINT32_MAX, key);
  } else if (is_among(key, "context fscontext defcontext rootcontext")) {
    // Without SELinux the kernel would refuse them, so mount(8) leaves them out too.
    if (access("/sys/fs/selinux/enforce", F_OK) == 0)
      options.security_labels.push_back(fmt::format("{}=\"{}\"", key, value));
  } else {
    return false;
  }
  return true;
}

bool apply_setting(MountOptions& options, std::string_view key, std::string_view value) {
  if (key == "uid" || key == "gid") {
    (key == "uid" ? options.uid : options.gid) = parse_number(value, UINT32_MAX - 1, key);
  } else if (key == "commit") {
    // As in ext4, 0 asks for the default.
    const auto interval = std::chrono::seconds(parse_number(value, 86400, key));
    options.commit_interval = interval.count() == 0 ? MountOptions{}.commit_interval : interval;
  } else if (key == "poll") {
    options.poll_time = std::chrono::microseconds(parse_number(value, 1'000'000, key));
  } else if (key == "pace") {
    if (!is_among(value, "on off")) refuse(EINVAL, "pace must be on or off, not '{}'", value);
    options.pace = value == "on";
  } else if (key == "offset" || key == "sizelimit") {
    options.device_keys += fmt::format(",{}={}", key, parse_size(value));
  } else if (key == "cache") {
    options.cache_bytes = parse_size(value);
    if (options.cache_bytes < kSmallestCacheBytes) {
      refuse(EINVAL, "cache={} is too small; give at least {}", value, format_size(kSmallestCacheBytes));
    }
  } else {
    return apply_fuse_setting(options, key, value);
  }
  return true;
}

struct Option {
  std::string written;
  std::string plain;  // Without its quotes and escapes.
};

std::vector<Option> split_options(std::string_view list) {
  std::vector<Option> options(1);
  bool is_quoted = false;
  for (size_t i = 0; i < list.size(); ++i) {
    if (list[i] == ',' && !is_quoted) {
      options.emplace_back();
      continue;
    }
    Option& option = options.back();
    option.written += list[i];
    if (list[i] == '"') {
      is_quoted = !is_quoted;
    } else if (list[i] == '\\' && i + 1 < list.size()) {
      option.written += list[++i];
      option.plain += list[i];
    } else {
      option.plain += list[i];
    }
  }
  if (is_quoted) refuse(EINVAL, "the mount option '{}' lacks its closing quote", options.back().written);
  return options;
}

}  // namespace

AccessTimes access_times_of(MountFlags flags) {
  if ((flags & MS_NOATIME) != 0) return AccessTimes::never;
  return (flags & MS_STRICTATIME) != 0 ? AccessTimes::always : AccessTimes::relative;
}

void MountOptions::set_flags(MountFlags new_flags) {
  flags = new_flags;
  read_only = (flags & MS_RDONLY) != 0;
  synchronous = (flags & (MS_SYNCHRONOUS | MS_DIRSYNC)) != 0;
  access_times = access_times_of(flags);
  directory_access_times = (flags & MS_NODIRATIME) == 0;
}

MountOptions parse_mount_options(const std::vector<std::string>& lists, bool sloppy) {
  MountOptions options{.flags = MS_NOSUID | MS_NODEV | MS_NOATIME};
  for (const std::string& list : lists) {
    for (const auto& [written, plain] : split_options(list)) {
      const std::string_view option = plain;
      const std::string_view key = option.substr(0, option.find('='));
      const std::string_view value = option.substr(std::min(key.size() + 1, option.size()));
      if (needs_nothing(key)) continue;
      if (apply_flag(options, option) || apply_setting(options, key, value)) {
        options.given.push_back(written);
      } else if (!sloppy) {
        refuse(EINVAL, "'{}' is not a mount option; see 'mount.hwfs --help'", written);
      }
    }
  }
  options.set_flags(options.flags);
  if (options.rescue && !options.read_only && !options.remount)
    refuse(EINVAL, "a rescue only reads; give -o ro,rescue");
  if (options.rescue && options.rtl) refuse(EINVAL, "the core cannot read past damage; leave out 'rtl'");
  if (options.rtl && options.discard.value_or(false)) refuse(EINVAL, "the core does not discard; leave out 'discard'");
  if (options.rtl) options.discard = false;
  return options;
}

}  // namespace hwfs::fuse
