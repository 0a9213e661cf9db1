// Requests about names. Every entry that reaches the kernel is a reference to its file, until the kernel sends FORGET.
#include <fcntl.h>
#include <sys/sysmacros.h>

#include <cstdio>

#include "fuse/server.h"

namespace hwfs::fuse {
namespace {

void reply_entry(fuse_req_t request, Server& server, const posix::Stat& file) {
  const fuse_entry_param entry = server.entry_of(file);
  if (fuse_reply_entry(request, &entry) == 0) server.reference(file.id());
}

// The kernel looks up "." and ".." only to open a file handle, whose node may be long gone, or made up.
posix::Stat find_for_file_handle(Server& server, fuse_ino_t node, bool wants_parent) {
  const auto file = is_command_node(node) ? std::nullopt : server.trees().stat_if_named(server.file_of(node));
  if (!file || server.node_of(file->id()) != node) refuse(ESTALE);
  return wants_parent ? server.trees().stat(server.trees().parent_of(*file)) : *file;
}

template <auto handler>
void with_name_in_log(fuse_req_t request, fuse_ino_t parent, const char* name) {
  Server& server = server_of(request);
  server.present_name = name;
  handler(request, parent, name);
  server.present_name = {};
}

void lookup(fuse_req_t request, fuse_ino_t parent, const char* name) {
  handle(request, parent, [&](Server& server) {
    if (const std::string_view text = name; text == "." || text == "..")
      return reply_entry(request, server, find_for_file_handle(server, parent, text == ".."));
    if (const auto file = server.trees().lookup(server.file_of(parent), name))
      return reply_entry(request, server, *file);
    // A new snapshot brings these names without the kernel's knowledge.
    const bool may_appear = parent == kSnapshotDirectoryNode || name == format::kSnapshotDirectoryName;
    const fuse_entry_param miss{.entry_timeout = may_appear ? 0 : kCacheSeconds};
    fuse_reply_entry(request, &miss);
  });
}

void forget_all(fuse_req_t request, size_t count, fuse_forget_data* forgotten) {
  Server& server = server_of(request);
  server.forgotten.insert(server.forgotten.end(), forgotten, forgotten + count);
  fuse_reply_none(request);
}

void forget(fuse_req_t request, fuse_ino_t node, uint64_t count) {
  fuse_forget_data forgotten{node, count};
  forget_all(request, 1, &forgotten);
}

posix::NewFile owned_by_caller(fuse_req_t request, posix::NewFile wanted) {
  const fuse_ctx& caller = *fuse_req_ctx(request);
  wanted.umask = caller.umask;
  wanted.uid = caller.uid;
  wanted.gid = caller.gid;
  return wanted;
}

void reply_new_entry(fuse_req_t request, Server& server, fuse_ino_t parent, const posix::Stat& file) {
  reply_to_change(request, parent, [=, &server] { reply_entry(request, server, file); });
}

void make_and_reply(fuse_req_t request, fuse_ino_t parent, const char* name, const posix::NewFile& wanted) {
  handle(request, parent, [&](Server& server) {
    reply_new_entry(request, server, parent,
                    server.files().create(server.slot_of(parent), name, owned_by_caller(request, wanted)));
  });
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
    const posix::NewFile wanted = owned_by_caller(request, {.mode = S_IFREG | mode});
    const bool is_unnamed = (opened->flags & O_TMPFILE) == O_TMPFILE;
    const posix::Stat file = is_unnamed ? server.files().create_unnamed(server.slot_of(parent), wanted)
                                        : server.files().create(server.slot_of(parent), name, wanted);
    if (!is_unnamed) server.files().reference(file.slot);
    prepare_handle(*opened);
    server.preloader.note_open(server, server.node_of(file.id()), opened->flags);
    reply_to_change(request, parent, [=, &server, file_handle = *opened] {
      const fuse_entry_param entry = server.entry_of(file);
      if (fuse_reply_create(request, &entry, &file_handle) == 0) return note_opened(server, entry.ino, file_handle);
      server.forgotten.push_back({entry.ino, 1});
    });
  });
}

void link(fuse_req_t request, fuse_ino_t node, fuse_ino_t parent, const char* name) {
  handle(request, parent, [&](Server& server) {
    if (is_live(parent) && !is_live(node)) refuse(EXDEV);
    posix::FileSystem& files = server.files();
    const SlotNumber slot = server.slot_of(node);
    // The kernel lets a file with no name get one only if it was made by O_TMPFILE, and the name is free.
    if (files.stat(slot).attributes.link_count == 0) {
      files.link_over(slot, server.slot_of(parent), name);
    } else {
      files.link(slot, server.slot_of(parent), name);
    }
    reply_new_entry(request, server, parent, files.stat(slot));
  });
}

void unlink(fuse_req_t request, fuse_ino_t parent, const char* name) {
  const auto work = [&](Server& server, const std::function<void()>& on_accepted) {
    server.files().unlink(server.slot_of(parent), name, on_accepted);
  };
  handle_early(request, parent, work, success_of(request),
               [&] { reply_to_change(request, parent, success_of(request)); });
}

void remove_directory(fuse_req_t request, fuse_ino_t parent, const char* name) {
  handle_change(request, parent,
                [&](Server& server) { server.files().remove_directory(server.slot_of(parent), name); });
}

// The kernel keeps a directory's listing, and does not know that a move changes the ".." in it.
void drop_cached_listing(Server& server, fuse_ino_t parent, const char* name) {
  const std::optional<posix::Stat> moved = server.files().lookup(server.slot_of(parent), name);
  if (moved && S_ISDIR(moved->attributes.mode))
    fuse_lowlevel_notify_inval_inode(server.session, server.node_of(moved->id()), 0, 0);
}

void rename(fuse_req_t request, fuse_ino_t from, const char* from_name, fuse_ino_t to, const char* to_name,
            unsigned flags) {
  handle_change(request, from, [&](Server& server) {
    if (snapshot_of(from) != snapshot_of(to)) refuse(EXDEV);
    std::optional<posix::NewFile> whiteout;
    if ((flags & RENAME_WHITEOUT) != 0) whiteout = owned_by_caller(request, {.mode = S_IFCHR});
    flags &= ~RENAME_WHITEOUT;
    if (flags != 0 && flags != RENAME_NOREPLACE && flags != RENAME_EXCHANGE) refuse(EINVAL);
    const auto mode = flags == 0                  ? posix::RenameMode::replace
                      : flags == RENAME_NOREPLACE ? posix::RenameMode::no_replace
                                                  : posix::RenameMode::exchange;
    server.files().rename(server.slot_of(from), from_name, server.slot_of(to), to_name, mode, whiteout);
    if (from == to) return;
    drop_cached_listing(server, to, to_name);
    if (mode == posix::RenameMode::exchange) drop_cached_listing(server, from, from_name);
  });
}

void read_link(fuse_req_t request, fuse_ino_t node) {
  handle(request, node, [&](Server& server) {
    fuse_reply_readlink(request, server.tree_of(node).files.read_link(server.file_of(node).slot).c_str());
  });
}

// To a kernel that supports it, ENOSYS means: send no more OPENDIR, and cache listings.
void open_directory(fuse_req_t request, fuse_ino_t node, fuse_file_info* opened) {
  handle(request, node, [&](Server& server) {
    if (server.kernel_skips_opendir) refuse(ENOSYS);
    opened->cache_readdir = opened->keep_cache = 1;
    fuse_reply_open(request, opened);
  });
}

// An entry with no node gives the kernel a name alone: for "." and "..", and where the file's slot cannot be read. So
// too for a snapshot, which would have to be opened.
fuse_entry_param listed_entry(Server& server, fuse_ino_t directory, const posix::ListedName& listed) {
  const posix::FileId file{listed.slot, listed.snapshot};
  fuse_entry_param entry{};
  entry.attr.st_ino = inode_number(file);
  entry.attr.st_mode = listed.type;
  try {
    if (listed.name != "." && listed.name != ".." && directory != kSnapshotDirectoryNode)
      entry = server.entry_of(server.trees().stat_listed(listed));
  } catch (const Error& error) {
    server.report(error, server.node_of(file));
  }
  return entry;
}

void list(fuse_req_t request, fuse_ino_t node, size_t size, off_t offset, bool with_attributes) {
  handle(request, node, [&](Server& server) {
    if (server.options.directory_access_times) server.note_access(node);
    server.reply_buffer.resize(std::max(server.reply_buffer.size(), size));
    char* reply = reinterpret_cast<char*>(server.reply_buffer.data());
    size_t used = 0;
    std::vector<posix::FileId> given;
    const auto add = [&](const posix::ListedName& listed) {
      const std::string name(listed.name);
      const fuse_entry_param entry = listed_entry(server, node, listed);
      const auto next = static_cast<off_t>(listed.next_offset);
      const size_t needed =
          with_attributes ? fuse_add_direntry_plus(request, reply + used, size - used, name.c_str(), &entry, next)
                          : fuse_add_direntry(request, reply + used, size - used, name.c_str(), &entry.attr, next);
      if (needed > size - used) return false;
      used += needed;
      if (with_attributes && entry.ino != 0) given.push_back({listed.slot, listed.snapshot});
      return true;
    };
    try {
      server.trees().list(server.file_of(node), offset, add);
    } catch (const Error&) {
      if (used == 0) throw;  // Otherwise return the names so far; the next request meets the damage.
    } catch (const volume::Deferred&) {
      if (used == 0) throw;
    }
    if (fuse_reply_buf(request, reply, used) != 0) return;
    for (const posix::FileId file : given) server.reference(file);
  });
}

}  // namespace

void add_name_requests(fuse_lowlevel_ops& operations) {
  operations.lookup = with_name_in_log<lookup>;
  operations.forget = forget;
  operations.forget_multi = forget_all;
  operations.mknod = make_node;
  operations.mkdir = make_directory;
  operations.symlink = make_symlink;
  operations.create = create;
  operations.link = link;
  operations.unlink = with_name_in_log<unlink>;
  operations.rmdir = with_name_in_log<remove_directory>;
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
