#pragma once

#include <sys/types.h>

#include <memory>
#include <vector>

#include "tests/support/scratch.h"

namespace hwfs::test {

// A real NBD server, which runs in the scratch directory and listens on NAME.sock there, until this object goes.
class NodeServer {
 public:
  enum class Program { hwfs, nbdkit, qemu };

  // `arguments` are shell text. With --listen among them, `hwfs serve` uses that instead. Returns once it is ready.
  NodeServer(const Scratch& scratch, Program program, const std::string& name, const std::string& arguments);
  NodeServer(const NodeServer&) = delete;
  NodeServer& operator=(const NodeServer&) = delete;
  ~NodeServer();

  const std::string& uri() const { return uri_; }
  pid_t id() const { return id_; }
  // What it has written to standard output, and to standard error.
  std::string output() const { return read_file(stem_ + ".out"); }
  std::string errors() const { return read_file(stem_ + ".err"); }

  void start();
  // Returns its exit status, or -1 if the signal ended it.
  int stop(int signal);
  // It answers nothing from one to the other.
  void freeze() const;
  void thaw() const;

 private:
  Program program_;
  std::string stem_;
  std::string command_;
  std::string uri_;
  pid_t id_ = 0;
};

// Four servers of the images a, b, c and d: three of ours, and nbdkit.
class FourNodes {
 public:
  explicit FourNodes(const Scratch& scratch);

  NodeServer& operator[](size_t index) { return *servers_.at(index); }
  // The DEVICE that stripes over them, with a short lease.
  const std::string& array() const { return array_; }

 private:
  std::vector<std::unique_ptr<NodeServer>> servers_;
  std::string array_ = "raid0:";
};

}  // namespace hwfs::test
