// One open handle of a command file: the instruction that is being written, its query or task, and the result
// being read.
#pragma once

#include "core/cli/task_protocol.h"
#include "fuse/running_query.h"

namespace hwfs::fuse {

class CommandHandle : NonCopyable {
 public:
  CommandHandle(Server& server, Preparer& preparer, posix::FileId directory, posix::Credentials opener);
  ~CommandHandle() { cancel(); }

  // A newline ends the instruction, which replaces the one before. A refusal is thrown, and is also the result.
  void write(fuse_req_t request, std::string_view text);
  // Answers the request, now or when there is a result. It ends an instruction that has no newline yet.
  void read(fuse_req_t request, size_t size, off_t offset);
  void cancel();

  bool is_busy() const { return query_ && !is_interrupted_; }
  bool can_step() const { return is_busy() && query_->is_prepared(); }
  void step();

  uint32_t opener_uid() const { return opener_.uid; }

 private:
  struct Read {
    fuse_req_t request;
    size_t size;
    off_t offset;
  };

  void start(fuse_req_t request);
  void start_task(fuse_req_t request, const TaskInstruction& instruction);
  void finish(std::string result);
  void fail(const std::exception& failure);
  void answer(const Read& read);
  static void interrupt(fuse_req_t request, void* handle);

  Server& server_;
  Preparer& preparer_;
  posix::FileId directory_;
  posix::Credentials opener_;

  std::string line_;
  bool is_oversized_ = false;  // Until the result is read, so that the rest is not taken for an instruction.

  std::optional<RunningQuery> query_;
  std::shared_ptr<const Tasks::Running> task_;
  bool should_wait_ = true;
  bool is_interrupted_ = false;
  std::vector<Read> waiting_;

  std::string result_;             // Of the last instruction that has ended.
  std::string shown_;              // What reads give: the result, or a report of progress.
  std::optional<off_t> shown_at_;  // Writes move the file's offset too, so the text lies wherever it is first read.
  bool shows_progress_ = false;
};

}  // namespace hwfs::fuse
