#include "fuse/command_handle.h"

#include "core/query/result.h"
#include "fuse/caller.h"

namespace hwfs::fuse {

CommandHandle::CommandHandle(Server& server, Preparer& preparer, posix::FileId directory, posix::Credentials opener)
    : server_(server),
      preparer_(preparer),
      directory_(directory),
      opener_(std::move(opener)),
      result_(query::format_failure(
          ENODATA,
          "this handle has had no instruction; write one like 'search file=NAME word=WORD' to it, then read")) {}

void CommandHandle::write(fuse_req_t request, std::string_view text) {
  const bool is_last = text.ends_with('\n');
  text.remove_suffix(is_last ? 1 : 0);
  try {
    is_oversized_ = is_oversized_ || line_.size() + text.size() > query::kLongestInstructionBytes;
    if (is_oversized_) query::refuse_long_instruction();
    line_ += text;
    if (is_last || text.find('\n') != std::string_view::npos) start(request);
  } catch (const std::exception& failure) {
    fail(failure);
    throw;
  }
}

// Both the opener and the present caller must have access: a handle can be passed to someone with fewer rights, and
// someone with more, such as a set-user-ID program, can be made to write to it.
void CommandHandle::start(fuse_req_t request) {
  const std::string line = std::exchange(line_, {});
  if (const std::optional<TaskInstruction> task = parse_task_instruction(line)) return start_task(request, *task);
  const query::Instruction instruction = query::parse_instruction(line);
  const std::array callers = {opener_, caller_of(request)};
  cancel();
  query_.emplace(server_, preparer_, directory_, instruction, callers);
  should_wait_ = instruction.wait;
  is_interrupted_ = false;
  shown_at_.reset();
}

// Even a task that only reads can tell the names in any directory.
void CommandHandle::start_task(fuse_req_t request, const TaskInstruction& instruction) {
  if (!may_administer(opener_.uid) || !may_administer(fuse_req_ctx(request)->uid))
    refuse(EPERM, "only root and the user who mounted it may do that");
  cancel();
  task_ = server_.tasks.start(instruction.name, instruction.arguments);
  shown_at_.reset();
}

void CommandHandle::read(fuse_req_t request, size_t size, off_t offset) {
  if (task_) server_.tasks.note_inquiry();
  is_oversized_ = is_interrupted_ = false;
  try {
    if (!line_.empty()) start(request);
  } catch (const std::exception& failure) {
    server_.report(failure, server_.node_of(directory_));
    fail(failure);
  }
  if (!query_ || !should_wait_) return answer({request, size, offset});
  waiting_.push_back({request, size, offset});
  if (fuse_req_interrupted(request) != 0) return interrupt(request, this);
  fuse_req_interrupt_func(request, interrupt, this);
}

// An interrupted read pauses the query. It is kept for the next read, since the signal may be only Ctrl-Z or a timer.
void CommandHandle::interrupt(fuse_req_t request, void* handle) {
  CommandHandle& self = *static_cast<CommandHandle*>(handle);
  std::erase_if(self.waiting_, [request](const Read& read) { return read.request == request; });
  self.is_interrupted_ = self.waiting_.empty();
  fuse_reply_err(request, EINTR);
}

void CommandHandle::cancel() {
  task_.reset();
  if (query_) finish(query::format_failure(ECANCELED, "the instruction was cancelled by another, or by unmounting"));
}

void CommandHandle::step() {
  try {
    query_->step();
    if (query_->is_done()) finish(query_->report());
  } catch (const std::exception& failure) {
    finish(query::format_failure(server_.report(failure, query_->node()), failure.what()));
  }
}

void CommandHandle::fail(const std::exception& failure) {
  const auto* error = dynamic_cast<const Error*>(&failure);
  cancel();
  line_.clear();
  shown_at_.reset();
  finish(query::format_failure(error != nullptr ? error->code() : EIO, failure.what()));
}

void CommandHandle::finish(std::string result) {
  query_.reset();
  result_ = std::move(result);
  for (const Read& read : std::exchange(waiting_, {})) answer(read);
}

void CommandHandle::answer(const Read& read) {
  if (!shown_at_ || read.offset <= *shown_at_) {
    shows_progress_ = query_ || (task_ && task_->task);
    shown_ = query_ ? query_->report() : task_ ? task_->report() : result_;
    shown_at_ = read.offset;
  }
  const size_t skipped = std::min<size_t>(read.offset - *shown_at_, shown_.size());
  const std::string_view part = std::string_view(shown_).substr(skipped, read.size);
  if (part.empty() && shows_progress_) shown_at_.reset();
  fuse_reply_buf(read.request, part.data(), part.size());
}

}  // namespace hwfs::fuse
