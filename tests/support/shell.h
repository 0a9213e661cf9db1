// Running the programs as a user does.
#pragma once

#include <gtest/gtest.h>

#include <string>

#include "tests/support/scratch.h"

namespace hwfs::test {

struct Outcome {
  int status = 0;
  std::string output;  // Standard output and standard error, without the last newline.
};

// A test that runs bash in a scratch directory, with our programs on the PATH and this project's source in $SOURCE.
class ShellTest : public testing::Test {
 protected:
  // The script stops at its first command that fails.
  Outcome run(const std::string& script);
  // The same, for a script that must succeed. Returns its output.
  std::string sh(const std::string& script);
  // For a command that must fail with this status and one line, which has `phrase` in it.
  void expect_refusal(const std::string& script, int status, const std::string& phrase);

  std::string path(const std::string& name) const { return scratch_.path(name); }
  const Scratch& scratch() const { return scratch_; }

 private:
  Scratch scratch_;
};

// A command for sh, whose process becomes bash, and runs the script as a ShellTest does.
std::string shell_command(const Scratch& scratch, const std::string& script);

// One word for the shell.
std::string quoted(const std::string& text);

}  // namespace hwfs::test
