#include "tests/support/shell.h"

#include <gmock/gmock.h>
#include <sys/wait.h>

namespace hwfs::test {

std::string quoted(const std::string& text) {
  std::string word = "'";
  for (const char letter : text) word += letter == '\'' ? "'\\''" : std::string(1, letter);
  return word + "'";
}

std::string shell_command(const Scratch& scratch, const std::string& script) {
  return "cd " + test::quoted(scratch.directory()) +
         " && umask 022 && exec env LC_ALL=C SOURCE=" + test::quoted(HWFS_SOURCE_DIR) +
         " PATH=" + test::quoted(HWFS_BIN_DIR) + ":\"$PATH\":/usr/sbin:/sbin bash -euo pipefail -c " +
         test::quoted(script) + " </dev/null";
}

Outcome ShellTest::run(const std::string& script) {
  // Output goes to a file: a daemon that the script leaves running would hold a pipe open.
  const std::string output = path(".output");
  std::filesystem::remove(output);
  const std::string command = shell_command(scratch_, script) + " >.output 2>&1";
  const int status = std::system(command.c_str());
  Outcome outcome{WIFEXITED(status) ? WEXITSTATUS(status) : -1, read_file(output)};
  if (outcome.output.ends_with('\n')) outcome.output.pop_back();
  return outcome;
}

std::string ShellTest::sh(const std::string& script) {
  const Outcome outcome = run(script);
  EXPECT_EQ(outcome.status, 0) << script << "\n" << outcome.output;
  return outcome.output;
}

void ShellTest::expect_refusal(const std::string& script, int status, const std::string& phrase) {
  const Outcome outcome = run(script);
  EXPECT_EQ(outcome.status, status) << script << "\n" << outcome.output;
  EXPECT_THAT(outcome.output, testing::AllOf(testing::HasSubstr(phrase), testing::Not(testing::HasSubstr("\n"))))
      << script;
}

}  // namespace hwfs::test
