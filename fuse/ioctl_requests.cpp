// The ioctls of chattr, lsattr and fstrim.
#include <linux/fs.h>

#include "core/posix/trimmer.h"
#include "fuse/caller.h"
#include "fuse/server.h"

namespace hwfs::fuse {
namespace {

static_assert(format::kImmutable == FS_IMMUTABLE_FL && format::kAppendOnly == FS_APPEND_FL &&
              format::kNoDump == FS_NODUMP_FL && format::kNoAccessTime == FS_NOATIME_FL);

// Linux numbers the same flags differently for FS_IOC_GETFLAGS and for struct fsxattr.
struct FlagPair {
  uint32_t stored, in_fsxattr;
};
constexpr std::array<FlagPair, 4> kFlagPairs = {{{FS_IMMUTABLE_FL, FS_XFLAG_IMMUTABLE},
                                                 {FS_APPEND_FL, FS_XFLAG_APPEND},
                                                 {FS_NODUMP_FL, FS_XFLAG_NODUMP},
                                                 {FS_NOATIME_FL, FS_XFLAG_NOATIME}}};

fsxattr fsxattr_of(uint32_t flags) {
  fsxattr attributes{};
  for (const FlagPair& pair : kFlagPairs) attributes.fsx_xflags |= (flags & pair.stored) != 0 ? pair.in_fsxattr : 0;
  return attributes;
}

uint32_t flags_in(const fsxattr& attributes) {
  uint32_t flags = 0;
  for (const FlagPair& pair : kFlagPairs) flags |= (attributes.fsx_xflags & pair.in_fsxattr) != 0 ? pair.stored : 0;
  if (fsxattr_of(flags).fsx_xflags != attributes.fsx_xflags || attributes.fsx_projid != 0) refuse(EOPNOTSUPP);
  return flags;
}

template <class Argument>
Argument argument_in(ConstBytes input) {
  if (input.size() < sizeof(Argument)) refuse(EINVAL);
  Argument argument;
  std::memcpy(&argument, input.data(), sizeof argument);
  return argument;
}

template <class Result>
void reply_result(fuse_req_t request, const Result& result) {
  fuse_reply_ioctl(request, 0, &result, sizeof result);
}

uint32_t flags_of(Server& server, fuse_ino_t node) {
  if (!server.files().shape().has_attributes) refuse(ENOTTY);
  return server.stat(node).attributes.flags & format::kKnownFileFlags;
}

// What was stored through a mapping until now must reach the file before it stops taking changes.
void set_flags(Server& server, fuse_req_t request, fuse_ino_t node, uint32_t flags) {
  if (!server.kernel_guards_file_flags) refuse(ENOTTY);
  const auto store_flags = [=](Server& self) {
    self.files().set_flags(self.slot_of(node), flags);
    self.invalidate_attributes(node);
    reply_to_change(request, node, [=] { fuse_reply_ioctl(request, 0, nullptr, 0); });
  };
  if (!server.open_files.may_be_mapped(node)) return store_flags(server);
  write_back(server, node, {{node}}, [=](int error) {
    resume(request, node, [&](Server& self) { error == 0 ? store_flags(self) : refuse(error); });
  });
}

void trim(Server& server, fuse_req_t request, ConstBytes input) {
  if (!may_administer(fuse_req_ctx(request)->uid)) refuse(EPERM);
  const auto range = argument_in<fstrim_range>(input);
  const uint64_t block_bytes = server.stack->volume->shape().block_bytes;
  const Extent all{BlockNumber::none, server.stack->volume->block_count()};
  const uint64_t first = range.start / block_bytes;
  const uint64_t shortest = range.minlen == 0 ? 1 : (range.minlen - 1) / block_bytes + 1;
  if (first >= all.count || range.len < block_bytes || shortest > all.count) refuse(EINVAL);
  const Extent blocks = all.after(first).first(range.len / block_bytes);
  const auto trimmer =
      std::make_shared<posix::Trimmer>(*server.stack, posix::Stack::TrimScope{blocks, static_cast<uint32_t>(shortest)});
  const auto step = [trimmer] {
    trimmer->step();
    return trimmer->is_done();
  };
  reply_when_done(request, FUSE_ROOT_ID, step, [=] {
    reply_result(request, fstrim_range{range.start, trimmer->done_blocks() * block_bytes, range.minlen});
  });
}

void control_file(fuse_req_t request, fuse_ino_t node, unsigned command, void* /*address*/, fuse_file_info* /*opened*/,
                  unsigned /*flags*/, const void* input_data, size_t input_bytes, size_t /*output_bytes*/) {
  handle(request, node, [&](Server& server) {
    const ConstBytes input(static_cast<const std::byte*>(input_data), input_bytes);
    switch (command) {
      case FS_IOC_GETFLAGS: return reply_result(request, flags_of(server, node));
      case FS_IOC_FSGETXATTR: return reply_result(request, fsxattr_of(flags_of(server, node)));
      case FS_IOC_SETFLAGS: return set_flags(server, request, node, argument_in<uint32_t>(input));
      case FS_IOC_FSSETXATTR: return set_flags(server, request, node, flags_in(argument_in<fsxattr>(input)));
      case FITRIM: return trim(server, request, input);
      default: refuse(ENOTTY);
    }
  });
}

}  // namespace

void add_ioctl_requests(fuse_lowlevel_ops& operations) { operations.ioctl = control_file; }

}  // namespace hwfs::fuse
