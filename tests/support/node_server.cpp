#include "tests/support/node_server.h"

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <sstream>
#include <thread>

#include "device/base/bytes.h"
#include "device/base/spawn.h"
#include "device/nbd/uri.h"
#include "tests/support/shell.h"

namespace hwfs::test {

NodeServer::NodeServer(const Scratch& scratch, Program program, const std::string& name, const std::string& arguments)
    : program_(program), stem_(scratch.path(name)), uri_(device::nbd::uri_of_socket(stem_ + ".sock")) {
  const bool is_tcp = arguments.find("--listen") != std::string::npos;
  // With more threads, which the arguments may ask for, nbdkit 1.32 can die when a client vanishes in mid-request.
  const std::string start = program == Program::nbdkit ? "nbdkit -f -t 1 --exit-with-parent -P {0}.pid -U {0}.sock"
                            : program == Program::qemu ? "qemu-nbd -t -e 4 -f raw --pid-file {0}.pid -k {0}.sock"
                            : is_tcp                   ? "hwfs serve"
                                                       : "hwfs serve --socket {0}.sock";
  command_ = shell_command(
      scratch, fmt::format(fmt::runtime("exec " + start + " {1} >{0}.out 2>{0}.err"), test::quoted(stem_), arguments));
  this->start();
  if (is_tcp) std::istringstream(output().substr(output().rfind(' '))) >> uri_;
}

NodeServer::~NodeServer() {
  if (id_ != 0) stop(SIGKILL);
}

void NodeServer::start() {
  const std::string cue = stem_ + (program_ == Program::hwfs ? ".out" : ".pid");
  write_file(cue, "");
  if (program_ != Program::hwfs) std::filesystem::remove(stem_ + ".sock");
  id_ = spawn("sh", {"sh", "-c", command_});
  while (!read_file(cue).ends_with('\n')) {
    if (waitpid(id_, nullptr, WNOHANG) == id_) {
      id_ = 0;
      throw std::runtime_error("the server did not start: " + errors());
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
}

int NodeServer::stop(int signal) {
  require(id_ != 0);
  kill(id_, signal);
  int status = 0;
  waitpid(std::exchange(id_, 0), &status, 0);
  return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

void NodeServer::freeze() const {
  require(id_ != 0);
  kill(id_, SIGSTOP);
  waitpid(id_, nullptr, WUNTRACED);
}

void NodeServer::thaw() const {
  require(id_ != 0);
  kill(id_, SIGCONT);
}

FourNodes::FourNodes(const Scratch& scratch) {
  for (const std::string name : {"a", "b", "c", "d"}) {
    write_file(scratch.path(name), "");
    std::filesystem::resize_file(scratch.path(name), 40 * kMiB);
    const bool is_ours = name != "c";
    servers_.push_back(std::make_unique<NodeServer>(
        scratch, is_ours ? NodeServer::Program::hwfs : NodeServer::Program::nbdkit, name, is_ours ? name : "file c"));
    array_ += fmt::format("{}nbd+unix:///?socket={}.sock,lease_s=0.6", name == "a" ? "" : "+", name);
  }
}

}  // namespace hwfs::test
