#pragma once

#include <fstream>
#include <string>

#include "device/base/error.h"

namespace hwfs::sim {

// A long text that is written as a run goes on. The file is made with the first of it, so a run that is refused leaves
// an earlier file as it was. A failure is thrown by `finish`, since the text comes from the middle of the models.
class OutputFile {
 public:
  explicit OutputFile(std::string path) : path_(std::move(path)) {}

  bool is_empty() const { return !file_.is_open() && error_ == 0; }

  template <class... Args>
  void print(fmt::format_string<Args...> pattern, Args&&... arguments) {
    if (is_empty()) file_.open(path_);
    if (error_ == 0 && !(file_ << fmt::format(pattern, std::forward<Args>(arguments)...))) error_ = errno;
  }

  void finish() {
    if (error_ == 0 && !file_.flush()) error_ = errno;
    if (error_ != 0) refuse(error_, "cannot write {}: {}", path_, errno_text(error_));
  }

 private:
  std::string path_;
  std::ofstream file_;
  int error_ = 0;
};

}  // namespace hwfs::sim
