#include "fuse/mount_options.h"

#include "core/base/size.h"
#include "core/base/text.h"

namespace hwfs::fuse {

std::string mount_options_help() {
  return R"(Separated by commas:
ro              change no byte of the device
remount         change ro, rw, suid, dev or exec on a live mount (as root)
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
relatime        keep access times (also: strictatime; default: noatime)
and the usual suid, dev, noexec, sync, dirsync and auto_unmount)";
}

namespace {

constexpr uint64_t kSmallestCacheBytes = kMiB;

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

// Options that mount(8) acts on itself and passes along, or that ask for what is always so.
bool needs_nothing(std::string_view key) {
  return key.empty() || key.starts_with("x-") || key.starts_with("X-") ||
         is_among(key, {"defaults",      "auto",
                        "noauto",        "user",
                        "users",         "nouser",
                        "owner",         "group",
                        "nofail",        "_netdev",
                        "comment",       "diratime",
                        "nodiratime",    "lazytime",
                        "nolazytime",    "norelatime",
                        "nostrictatime", "silent",
                        "loud",          "acl",
                        "user_xattr",    "default_permissions",
                        "user_id",       "group_id"});
}

bool apply_flag(MountOptions& options, std::string_view flag) {
  if (is_among(flag, {"ro", "rw"})) {
    options.read_only = flag == "ro";
  } else if (flag == "remount") {
    options.remount = true;
  } else if (flag == "foreground") {
    options.foreground = true;
  } else if (is_among(flag, {"sync", "dirsync", "async"})) {
    options.synchronous = flag != "async";
  } else if (is_among(flag, {"discard", "nodiscard"})) {
    options.discard = flag == "discard";
  } else if (flag == "nopoll") {
    options.poll_time = {};
  } else if (is_among(flag, {"atime", "relatime", "strictatime", "noatime"})) {
    options.access_times = flag == "noatime"       ? AccessTimes::never
                           : flag == "strictatime" ? AccessTimes::always
                                                   : AccessTimes::relative;
  } else if (is_among(flag, {"allow_other", "allow_root", "auto_unmount", "suid", "nosuid", "dev", "nodev", "exec",
                             "noexec"})) {
    options.for_libfuse.emplace_back(flag);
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
    if (!is_among(value, {"on", "off"})) refuse(EINVAL, "pace must be on or off, not '{}'", value);
    options.pace = value == "on";
  } else if (key == "offset" || key == "sizelimit") {
    options.device_keys += fmt::format(",{}={}", key, parse_size(value));
  } else if (key == "cache") {
    options.cache_bytes = parse_size(value);
    if (options.cache_bytes < kSmallestCacheBytes) {
      refuse(EINVAL, "cache={} is too small; give at least {}", value, format_size(kSmallestCacheBytes));
    }
  } else {
    return false;
  }
  return true;
}

}  // namespace

MountOptions parse_mount_options(const std::vector<std::string>& lists, bool sloppy) {
  MountOptions options;
  for (const std::string& list : lists) {
    for (const std::string_view option : split(list, ',')) {
      const std::string_view key = option.substr(0, option.find('='));
      const std::string_view value = option.substr(std::min(key.size() + 1, option.size()));
      const bool known = apply_flag(options, option) || apply_setting(options, key, value) || needs_nothing(key);
      if (!known && !sloppy) refuse(EINVAL, "'{}' is not a mount option; see 'mount.hwfs --help'", option);
      if (known && !needs_nothing(key)) options.given.emplace_back(option);
    }
  }
  return options;
}

}  // namespace hwfs::fuse
