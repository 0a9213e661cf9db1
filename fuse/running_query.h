#pragma once

#include "core/posix/access.h"
#include "fuse/preparer.h"
#include "fuse/server.h"

namespace hwfs::fuse {

// An instruction that is being carried out. It keeps a reference to its file, as an open handle would.
class RunningQuery : NonCopyable {
 public:
  // Throws unless the instruction names a regular file in `directory` that every one of `callers` may read.
  RunningQuery(Server& server, Preparer& preparer, posix::FileId directory, const query::Instruction& instruction,
               std::span<const posix::Credentials> callers);
  ~RunningQuery();

  bool is_prepared() const;
  // Only once it is prepared. After a failure, which is thrown, it is of no more use.
  void step();
  bool is_done() const { return operation_ && scan_.is_done(); }

  // The result so far.
  std::string report() const;
  fuse_ino_t node() const { return server_.node_of(file_.id()); }

 private:
  void prepare(Preparer& preparer, const query::Instruction& instruction);

  Server& server_;
  SteadyClock::time_point began_ = SteadyClock::now();
  query::OperationKind kind_;
  posix::Stat file_;
  posix::Tree tree_;
  query::Scan scan_;
  std::shared_ptr<Preparer::Task> preparation_;
  std::future<std::unique_ptr<query::Operation>> prepared_;
  std::shared_ptr<std::optional<int>> writeback_error_ = std::make_shared<std::optional<int>>();  // Once it has ended.
  std::unique_ptr<query::Operation> operation_;
};

}  // namespace hwfs::fuse
