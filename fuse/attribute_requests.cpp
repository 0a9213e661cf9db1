// Requests about attributes: a file's, its extended ones, and the volume's.
#include <sys/statvfs.h>
#include <sys/xattr.h>

#include "core/cli/mount_status.h"
#include "core/posix/acl.h"
#include "fuse/caller.h"
#include "fuse/newer_requests.h"

namespace hwfs::fuse {
namespace {

void reply_attributes(fuse_req_t request, Server& server, const posix::Stat& file) {
  const struct stat attributes = server.attributes_of(file);
  fuse_reply_attr(request, &attributes, server.attribute_seconds(file));
}

void get_attributes(fuse_req_t request, fuse_ino_t node, fuse_file_info* /*opened*/) {
  handle_with_mapped_stores(request, node, [=, is_statx = server_of(request).is_statx](Server& server) {
    const posix::Stat file = server.stat(node);
    if (!is_statx) return reply_attributes(request, server, file);
    const auto born = server.files().shape().has_attributes ? std::optional(file.attributes.born.get()) : std::nullopt;
    reply_statx(request, server.attributes_of(file), born, server.attribute_seconds(file));
  });
}

posix::NewTime new_time(const timespec& time, bool is_now) {
  if (is_now) return {};
  return {format::Time{time.tv_sec, static_cast<uint32_t>(time.tv_nsec)}};
}

void set_attributes(fuse_req_t request, fuse_ino_t node, struct stat* wanted, int fields, fuse_file_info* /*opened*/) {
  handle(request, node, [&](Server& server) {
    const auto has = [fields](int field) { return (fields & field) != 0; };
    posix::Changes changes;
    changes.mode = server.privileges.cleared_mode(server, request, node);
    if (has(FUSE_SET_ATTR_MODE)) changes.mode = wanted->st_mode;
    // A chown to the owner that the uid or gid option shows leaves the stored owner alone.
    if (has(FUSE_SET_ATTR_UID) && wanted->st_uid != server.options.uid) changes.uid = wanted->st_uid;
    if (has(FUSE_SET_ATTR_GID) && wanted->st_gid != server.options.gid) changes.gid = wanted->st_gid;
    if (has(FUSE_SET_ATTR_SIZE)) changes.size_bytes = wanted->st_size;
    if (has(FUSE_SET_ATTR_ATIME)) changes.accessed = new_time(wanted->st_atim, has(FUSE_SET_ATTR_ATIME_NOW));
    if (has(FUSE_SET_ATTR_MTIME)) changes.modified = new_time(wanted->st_mtim, has(FUSE_SET_ATTR_MTIME_NOW));
    const SlotNumber slot = server.slot_of(node);
    reply_when_done(request, node, server.files().change_in_steps(slot, changes), [=, &server] {
      if (changes.modified) server.open_files.set_time_is_chosen(node, changes.modified->given.has_value());
      reply_attributes(request, server, server.files().stat(slot));
    });
  });
}

// A size of 0 asks how long the value is.
void reply_value(fuse_req_t request, std::string_view value, size_t size) {
  if (size == 0) {
    fuse_reply_xattr(request, value.size());
  } else if (size < value.size()) {
    fuse_reply_err(request, ERANGE);
  } else {
    fuse_reply_buf(request, value.data(), value.size());
  }
}

void get_xattr(fuse_req_t request, fuse_ino_t node, const char* name, size_t size) {
  handle(request, node, [&](Server& server) {
    if (node == FUSE_ROOT_ID && std::string_view(name) == kStatusAttribute)
      return reply_value(request, status_of(server), size);
    if (server.rescue != nullptr && name == kDoubtfulAttribute)
      return reply_value(request, doubtful_ranges_of(server, node), size);
    const format::ExtendedAttributes all = server.trees().xattrs(server.file_of(node));
    if (const auto found = all.find(name); found != all.end()) return reply_value(request, found->second, size);
    fuse_reply_err(request, ENODATA);  // The kernel asks before a file's first write, so this avoids an exception.
  });
}

void list_xattrs(fuse_req_t request, fuse_ino_t node, size_t size) {
  handle(request, node, [&](Server& server) {
    std::string names;
    for (const auto& [name, value] : server.trees().xattrs(server.file_of(node))) {
      if (!name.starts_with("trusted.") || fuse_req_ctx(request)->uid == 0) names.append(name).push_back('\0');
    }
    reply_value(request, names, size);
  });
}

void set_xattr(fuse_req_t request, fuse_ino_t node, const char* name, const char* value, size_t size, int flags) {
  handle_change(request, node, [&](Server& server) {
    const SlotNumber slot = server.slot_of(node);
    const auto mode = (flags & XATTR_CREATE) != 0    ? posix::XattrMode::create
                      : (flags & XATTR_REPLACE) != 0 ? posix::XattrMode::replace
                                                     : posix::XattrMode::create_or_replace;
    const bool keep_setgid =
        name != posix::kAccessAclName || may_keep_setgid(request, server.attributes_of(server.files().stat(slot)));
    server.files().set_xattr(slot, name, {value, size}, mode, keep_setgid);
  });
}

void remove_xattr(fuse_req_t request, fuse_ino_t node, const char* name) {
  handle_change(request, node, [&](Server& server) { server.files().remove_xattr(server.slot_of(node), name); });
}

void get_capacity(fuse_req_t request, fuse_ino_t node) {
  handle(request, node, [&](Server& server) {
    if (server.defer_for_space(request, std::chrono::milliseconds(50))) return;
    const posix::Capacity capacity = server.files().capacity();
    struct statvfs reply{};
    reply.f_bsize = reply.f_frsize = capacity.block_bytes;
    reply.f_blocks = capacity.total_blocks;
    reply.f_bfree = capacity.free_blocks;
    reply.f_bavail = capacity.available_blocks;
    reply.f_files = capacity.used_files + capacity.free_files;
    reply.f_ffree = reply.f_favail = capacity.free_files;
    reply.f_namemax = capacity.longest_name_bytes;
    fuse_reply_statfs(request, &reply);
  });
}

}  // namespace

void add_attribute_requests(fuse_lowlevel_ops& operations) {
  operations.getattr = get_attributes;
  operations.setattr = set_attributes;
  operations.getxattr = get_xattr;
  operations.listxattr = list_xattrs;
  operations.setxattr = set_xattr;
  operations.removexattr = remove_xattr;
  operations.statfs = get_capacity;
}

}  // namespace hwfs::fuse
