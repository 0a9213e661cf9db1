#pragma once

#include <string>

#include "core/base/descriptor.h"

namespace hwfs::tools {

// A handle of one directory's command file. It works on a read-only mount too.
class CommandClient {
 public:
  // `subject` is what messages are about. Throws unless the directory is on an HWFS mount.
  CommandClient(const std::string& directory, std::string subject);

  // Sends one instruction, without its newline, and returns the whole result, which may tell of a failure.
  std::string ask(std::string_view instruction);

  dev_t device() const { return device_; }

 private:
  void send(std::string_view text);
  [[noreturn]] void refuse_place() const;

  std::string subject_;
  Descriptor file_;
  dev_t device_ = 0;
};

}  // namespace hwfs::tools
