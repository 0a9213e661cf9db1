#pragma once

#include <string>

#include "device/base/descriptor.h"

namespace hwfs {

// A handle of one directory's command file. It works on a read-only mount too.
class CommandClient {
 public:
  // `subject` is what messages are about. Throws, with `way_out`, unless the directory is on an HWFS mount.
  CommandClient(const std::string& directory, std::string subject, std::string way_out = "use grep");

  // Sends one instruction, without its newline, and returns the whole result, which may tell of a failure.
  std::string ask(std::string_view instruction);
  // The result again, or a newer report of progress.
  std::string read_result();

  dev_t device() const { return device_; }

 private:
  void send(std::string_view text);
  [[noreturn]] void refuse_place() const;

  std::string subject_;
  std::string way_out_;
  Descriptor file_;
  dev_t device_ = 0;
};

}  // namespace hwfs
