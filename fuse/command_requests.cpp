// Requests about the command file, which every directory has and no listing shows. It is stored nowhere.
#include <fcntl.h>

#include "core/cli/command_file.h"
#include "fuse/caller.h"
#include "fuse/command_files.h"
#include "fuse/newer_requests.h"

namespace hwfs::fuse {
namespace {

const fuse_lowlevel_ops stored_files = stored_file_operations();

// It belongs to the directory's owner, since Linux may refuse O_CREAT on anyone else's file in a sticky directory.
// The attributes are not cached, so that they follow the directory's, and the size stays 0.
fuse_entry_param entry_of(Server& server, fuse_ino_t node) {
  fuse_entry_param entry = server.entry_of(server.stat(stored_node(node)));
  entry.ino = entry.attr.st_ino = node;
  entry.attr.st_mode = S_IFREG | DEFFILEMODE;
  entry.attr.st_nlink = 1;
  entry.attr.st_size = entry.attr.st_blocks = 0;
  entry.attr_timeout = 0;
  return entry;
}

// A scrub must be able to start although the directory is damaged.
bool has_stored_command_file(Server& server, fuse_ino_t parent) {
  try {
    return server.trees().lookup(server.file_of(parent), posix::kCommandFileName).has_value();
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::refused) throw;
    return false;
  }
}

void lookup_command_file(fuse_req_t request, fuse_ino_t parent, const char* name) {
  if (name != posix::kCommandFileName || parent == kSnapshotDirectoryNode)
    return stored_files.lookup(request, parent, name);
  handle(request, parent, [&](Server& server) {
    if (has_stored_command_file(server, parent)) return stored_files.lookup(request, parent, name);
    const fuse_entry_param entry = entry_of(server, parent | kCommandNodeBit);
    fuse_reply_entry(request, &entry);
  });
}

void get_attributes_of_command(Server& server, fuse_req_t request, fuse_ino_t node, fuse_file_info* /*opened*/) {
  const fuse_entry_param entry = entry_of(server, node);
  if (server.is_statx) return reply_statx(request, entry.attr, std::nullopt, entry.attr_timeout);
  fuse_reply_attr(request, &entry.attr, entry.attr_timeout);
}

// Accepts only a truncation to 0 bytes, which O_TRUNC sends.
void set_attributes_of_command(Server& server, fuse_req_t request, fuse_ino_t node, struct stat* wanted, int fields,
                               fuse_file_info* opened) {
  if ((fields & FUSE_SET_ATTR_SIZE) == 0 || wanted->st_size != 0) refuse(EPERM);
  get_attributes_of_command(server, request, node, opened);
}

void get_xattr_of_command(Server& /*server*/, fuse_req_t request, fuse_ino_t /*node*/, const char* /*name*/,
                          size_t /*size*/) {
  fuse_reply_err(request, ENODATA);
}

void list_xattrs_of_command(Server& /*server*/, fuse_req_t request, fuse_ino_t /*node*/, size_t size) {
  size == 0 ? fuse_reply_xattr(request, 0) : fuse_reply_buf(request, nullptr, 0);
}

// Whoever opens it only for writing could read no result, and most likely means to store a file of that name.
void open_handle(Server& server, fuse_req_t request, fuse_ino_t node, fuse_file_info* opened) {
  if ((opened->flags & O_ACCMODE) == O_WRONLY) refuse(EPERM);
  opened->direct_io = opened->noflush = 1;
  opened->fh = server.command_files->open(server.file_of(stored_node(node)), caller_of(request));
  if (fuse_reply_open(request, opened) != 0) server.command_files->close(opened->fh);
}

void release_handle(Server& server, fuse_req_t request, fuse_ino_t /*node*/, fuse_file_info* opened) {
  server.command_files->close(opened->fh);
  fuse_reply_err(request, 0);
}

void read_result(Server& server, fuse_req_t request, fuse_ino_t /*node*/, size_t size, off_t offset,
                 fuse_file_info* opened) {
  server.command_files->use(opened->fh).read(request, size, offset);
}

void write_instruction(Server& server, fuse_req_t request, fuse_ino_t /*node*/, const char* data, size_t size,
                       off_t /*offset*/, fuse_file_info* opened) {
  server.command_files->use(opened->fh).write(request, {data, size});
  fuse_reply_write(request, size);
}

void take_instruction_part(Server& server, fuse_req_t request, fuse_ino_t /*node*/, unsigned command, void* /*address*/,
                           fuse_file_info* opened, unsigned /*flags*/, const void* input, size_t input_bytes,
                           size_t /*output_bytes*/) {
  if (command != kWriteInstruction || input_bytes != sizeof(InstructionPart)) refuse(ENOTTY);
  const auto part = load<InstructionPart>({static_cast<const std::byte*>(input), input_bytes});
  if (part.length_bytes > part.text.size()) refuse(EINVAL);
  server.command_files->use(opened->fh).write(request, {part.text.data(), part.length_bytes});
  fuse_reply_ioctl(request, 0, nullptr, 0);
}

template <auto kRequest, auto kHandler, class... Arguments>
void route(fuse_req_t request, fuse_ino_t node, Arguments... arguments) {
  if (!is_command_node(node)) return (stored_files.*kRequest)(request, node, arguments...);
  server_of(request).attempt = Attempt::last();  // A handle's state changes with no change to the volume.
  handle(request, node, [&](Server& server) { kHandler(server, request, node, arguments...); });
}

}  // namespace

// Any other request about a command file is refused when its handler asks for the file's slot.
fuse_lowlevel_ops all_operations() {
  using Operations = fuse_lowlevel_ops;
  Operations operations = stored_files;
  operations.lookup = lookup_command_file;
  operations.ioctl = route<&Operations::ioctl, take_instruction_part>;
  operations.getattr = route<&Operations::getattr, get_attributes_of_command>;
  operations.setattr = route<&Operations::setattr, set_attributes_of_command>;
  operations.getxattr = route<&Operations::getxattr, get_xattr_of_command>;
  operations.listxattr = route<&Operations::listxattr, list_xattrs_of_command>;
  operations.open = route<&Operations::open, open_handle>;
  operations.release = route<&Operations::release, release_handle>;
  operations.read = route<&Operations::read, read_result>;
  operations.write = route<&Operations::write, write_instruction>;
  return operations;
}

}  // namespace hwfs::fuse
