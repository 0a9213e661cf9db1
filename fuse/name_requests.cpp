// Requests about names. Every entry that reaches the kernel holds its file until the kernel forgets it.
#include <sys/sysmacros.h>

#include <cstdio>

#include "fuse/server.h"

namespace hwfs::fuse {
namespace {

void reply_entry(fuse_req_t request, Server& server, const posix::Stat& file) {
  const fuse_entry_param entry = server.entry_of(file);
  if (fuse_reply_entry(request, &entry) == 0) server.files().hold(file.slot);
}

void lookup(fuse_req_t request, fuse_ino_t parent, const char* name) {
  handle(request, parent, [&](Server& server) {
    if (const auto file = server.files().lookup(server.slot_of(parent), name))
      return reply_entry(request, server, *file);
    const fuse_entry_param miss{.entry_timeout = kCacheSeconds};
    fuse_reply_entry(request, &miss);
  });
}

void forget_all(fuse_req_t request, size_t count, fuse_forget_data* forgotten) {
  Server& server = *static_cast<Server*>(fuse_req_userdata(request));
  server.forgotten.insert(server.forgotten.end(), forgotten, forgotten + count);
  fuse_reply_none(request);
}

void forget(fuse_req_t request, fuse_ino_t node, uint64_t count) {
  fuse_forget_data forgotten{node, count};
  forget_all(request, 1, &forgotten);
}

posix::Stat make_file(fuse_req_t request, Server& server, fuse_ino_t parent, const char* name, posix::NewFile wanted) {
  const fuse_ctx& caller = *fuse_req_ctx(request);
  wanted.umask = caller.umask;
  wanted.uid = caller.uid;
  wanted.gid = caller.gid;
  const posix::Stat file = server.files().create(server.slot_of(parent), name, wanted);
  server.commit_if_synchronous();
  return file;
}

void make_and_reply(fuse_req_t request, fuse_ino_t parent, const char* name, const posix::NewFile& wanted) {
  handle(request, parent,
         [&](Server& server) { reply_entry(request, server, make_file(request, server, parent, name, wanted)); });
}

void make_node(fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode, dev_t device) {
  make_and_reply(request, parent, name, {.mode = mode, .device_major = major(device), .device_minor = minor(device)});
}

void make_directory(fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode) {
  make_and_reply(request, parent, name, {.mode = S_IFDIR | mode});
}

void make_symlink(fuse_req_t request, const char* target, fuse_ino_t parent, const char* name) {
  make_and_reply(request, parent, name, {.mode = S_IFLNK | ACCESSPERMS, .link_target = target});
}

void create(fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode, fuse_file_info* opened) {
  handle(request, parent, [&](Server& server) {
    const posix::Stat file = make_file(request, server, parent, name, {.mode = S_IFREG | mode});
    const fuse_entry_param entry = server.entry_of(file);
    prepare_handle(*opened);
    server.preloader.note_open(server, entry.ino, opened->flags);
    if (fuse_reply_create(request, &entry, opened) != 0) return;
    server.files().hold(file.slot);
    if (is_for_writing(*opened)) server.writers.add(entry.ino);
  });
}

void link(fuse_req_t request, fuse_ino_t node, fuse_ino_t parent, const char* name) {
  handle(request, parent, [&](Server& server) {
    const posix::Stat file = server.files().link(server.slot_of(node), server.slot_of(parent), name);
    server.commit_if_synchronous();
    reply_entry(request, server, file);
  });
}

void unlink(fuse_req_t request, fuse_ino_t parent, const char* name) {
  const auto work = [&](Server& server, const std::function<void()>& on_accepted) {
    server.files().unlink(server.slot_of(parent), name, on_accepted);
  };
  handle_early(request, parent, work, [&] { fuse_reply_err(request, 0); });
}

void remove_directory(fuse_req_t request, fuse_ino_t parent, const char* name) {
  handle_change(request, parent,
                [&](Server& server) { server.files().remove_directory(server.slot_of(parent), name); });
}

// The kernel keeps a directory's listing, and does not know that a move changes the ".." in it.
void drop_cached_listing(Server& server, fuse_ino_t parent, const char* name) {
  const std::optional<posix::Stat> moved = server.files().lookup(server.slot_of(parent), name);
  if (moved && S_ISDIR(moved->attributes.mode))
    fuse_lowlevel_notify_inval_inode(server.session, server.node_of(moved->slot), 0, 0);
}

void rename(fuse_req_t request, fuse_ino_t from, const char* from_name, fuse_ino_t to, const char* to_name,
            unsigned flags) {
  handle_change(request, from, [&](Server& server) {
    if (flags != 0 && flags != RENAME_NOREPLACE && flags != RENAME_EXCHANGE) refuse(EINVAL);
    const auto mode = flags == 0                  ? posix::RenameMode::replace
                      : flags == RENAME_NOREPLACE ? posix::RenameMode::no_replace
                                                  : posix::RenameMode::exchange;
    server.files().rename(server.slot_of(from), from_name, server.slot_of(to), to_name, mode);
    if (from == to) return;
    drop_cached_listing(server, to, to_name);
    if (mode == posix::RenameMode::exchange) drop_cached_listing(server, from, from_name);
  });
}

void read_link(fuse_req_t request, fuse_ino_t node) {
  handle(request, node,
         [&](Server& server) { fuse_reply_readlink(request, server.files().read_link(server.slot_of(node)).c_str()); });
}

// ENOSYS tells a kernel that knows of it to stop asking, and to cache listings.
void open_directory(fuse_req_t request, fuse_ino_t node, fuse_file_info* opened) {
  handle(request, node, [&](Server& server) {
    if (server.kernel_skips_opendir) refuse(ENOSYS);
    opened->cache_readdir = opened->keep_cache = 1;
    fuse_reply_open(request, opened);
  });
}

// An entry with no node gives the kernel a name alone: for "." and "..", and where the file's slot cannot be read.
fuse_entry_param listed_entry(Server& server, const posix::ListedName& listed) {
  fuse_entry_param entry{};
  entry.attr.st_ino = raw(listed.slot);
  entry.attr.st_mode = listed.type;
  try {
    if (listed.name != "." && listed.name != "..") entry = server.entry_of(server.files().stat_listed(listed));
  } catch (const Error& error) {
    server.report(error, server.node_of(listed.slot));
  }
  return entry;
}

void list(fuse_req_t request, fuse_ino_t node, size_t size, off_t offset, bool with_attributes) {
  handle(request, node, [&](Server& server) {
    server.note_access(node);
    server.reply_buffer.resize(std::max(server.reply_buffer.size(), size));
    char* reply = reinterpret_cast<char*>(server.reply_buffer.data());
    size_t used = 0;
    std::vector<SlotNumber> given;
    const auto add = [&](const posix::ListedName& listed) {
      const std::string name(listed.name);
      const fuse_entry_param entry = listed_entry(server, listed);
      const auto next = static_cast<off_t>(listed.next_offset);
      const size_t needed =
          with_attributes ? fuse_add_direntry_plus(request, reply + used, size - used, name.c_str(), &entry, next)
                          : fuse_add_direntry(request, reply + used, size - used, name.c_str(), &entry.attr, next);
      if (needed > size - used) return false;
      used += needed;
      if (with_attributes && entry.ino != 0) given.push_back(listed.slot);
      return true;
    };
    try {
      server.files().list(server.slot_of(node), offset, add);
    } catch (const Error&) {
      if (used == 0) throw;  // Otherwise the next request meets it, and the names before the damage are seen.
    }
    if (fuse_reply_buf(request, reply, used) != 0) return;
    for (const SlotNumber slot : given) server.files().hold(slot);
  });
}

}  // namespace

void add_name_requests(fuse_lowlevel_ops& operations) {
  operations.lookup = lookup;
  operations.forget = forget;
  operations.forget_multi = forget_all;
  operations.mknod = make_node;
  operations.mkdir = make_directory;
  operations.symlink = make_symlink;
  operations.create = create;
  operations.link = link;
  operations.unlink = unlink;
  operations.rmdir = remove_directory;
  operations.rename = rename;
  operations.readlink = read_link;
  operations.opendir = open_directory;
  operations.readdir = [](fuse_req_t request, fuse_ino_t node, size_t size, off_t offset, fuse_file_info*) {
    list(request, node, size, offset, false);
  };
  operations.readdirplus = [](fuse_req_t request, fuse_ino_t node, size_t size, off_t offset, fuse_file_info*) {
    list(request, node, size, offset, true);
  };
}

}  // namespace hwfs::fuse
