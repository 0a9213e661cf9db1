#include "fuse/running_query.h"

#include "core/query/result.h"

namespace hwfs::fuse {
namespace {

using namespace std::chrono_literals;

// Words that match at every byte can make a slice take this long.
constexpr auto kLongestStep = 5ms;

// The owner is the one that the mount shows, as it is for the kernel.
void require_access(Server& server, const posix::Stat& file, std::span<const posix::Credentials> callers,
                    std::string_view what) {
  const struct stat shown = server.attributes_of(file);
  posix::Protection protection{shown.st_mode, shown.st_uid, shown.st_gid};
  const format::ExtendedAttributes xattrs = server.trees().xattrs(file.id());
  if (const auto acl = xattrs.find(posix::kAccessAclName); acl != xattrs.end()) protection.acl.emplace(acl->second);
  for (const posix::Credentials& caller : callers) {
    if (posix::may_look_into(caller, protection)) continue;
    refuse(EACCES, "user {} may not {}{}; get permission from its owner", caller.uid, what,
           caller.has_other_groups ? ", as far as the daemon can tell without seeing the process in /proc" : "");
  }
}

posix::Stat find_target(Server& server, posix::FileId directory, const std::string& name,
                        std::span<const posix::Credentials> callers) {
  posix::Trees& trees = server.trees();
  require_access(server, trees.stat(directory), callers, "search this directory");
  const bool fits = name.size() <= server.files().capacity().longest_name_bytes;
  const std::optional<posix::Stat> file = fits ? trees.lookup(directory, name) : std::nullopt;
  if (!file) refuse(ENOENT, "this directory stores no file called '{}'; check the name", name);
  const uint32_t mode = file->attributes.mode;
  if (S_ISLNK(mode)) refuse(ELOOP, "'{}' is a symbolic link, which is never followed; name the file itself", name);
  if (S_ISDIR(mode)) refuse(EISDIR, "'{}' is a directory; use the command file inside it", name);
  if (!S_ISREG(mode)) refuse(EINVAL, "'{}' is a special file; name a regular one", name);
  require_access(server, *file, callers, fmt::format("read '{}'", name));
  return *file;
}

}  // namespace

RunningQuery::RunningQuery(Server& server, Preparer& preparer, posix::FileId directory,
                           const query::Instruction& instruction, std::span<const posix::Credentials> callers)
    : server_(server),
      kind_(query::operation_for(instruction)),
      file_(find_target(server, directory, instruction.file, callers)),
      tree_(server.trees().open(file_.snapshot)),
      scan_(tree_.engine, server.stack->volume->device(), file_.slot, instruction.offset_bytes,
            instruction.length_bytes) {
  prepare(preparer, instruction);
  server_.note_access(node());
  tree_.files.reference(file_.slot);
  ++server_.queries.started;
  ++server_.queries.running;
}

RunningQuery::~RunningQuery() {
  --server_.queries.running;
  try {
    tree_.files.release(file_.slot, 1);
  } catch (const std::exception& failure) {
    server_.report(failure, node());
  }
}

void RunningQuery::prepare(Preparer& preparer, const query::Instruction& instruction) {
  preparation_ = std::make_shared<Preparer::Task>([instruction, start = kind_.start] { return start(instruction); });
  prepared_ = preparation_->get_future();
  preparer.submit(preparation_);
  // Every write has reached us, but stores to a mapping have not.
  if (!server_.open_files.may_be_mapped(node()) || !server_.stack->volume->is_writable() || scan_.is_done()) {
    *writeback_error_ = 0;
    return;
  }
  write_back(server_, node(), {{node(), instruction.offset_bytes, scan_.remaining_bytes()}},
             [outcome = writeback_error_](int error) { *outcome = error; });
}

bool RunningQuery::is_prepared() const {
  return operation_ || (writeback_error_->has_value() && prepared_.wait_for(0s) == std::future_status::ready);
}

void RunningQuery::step() {
  if (const int error = writeback_error_->value(); error != 0)
    refuse(error, "cannot write back what may have been stored through a mapping of the file: {}", errno_text(error));
  if (!operation_) operation_ = prepared_.get();
  const uint64_t before = scan_.scanned_bytes();
  scan_.step(*operation_, kLongestStep);
  server_.queries.scanned_bytes += scan_.scanned_bytes() - before;
}

std::string RunningQuery::report() const {
  const std::chrono::duration<double> taken = SteadyClock::now() - began_;
  return (operation_ ? operation_->report() : "") +
         query::format_progress({is_done(), scan_.scanned_bytes(), taken.count()});
}

}  // namespace hwfs::fuse
