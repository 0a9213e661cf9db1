// Command lines for all the programs. CLI11 is slow to compile, so only this file's source includes it.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "device/base/non_copyable.h"

namespace CLI {
class App;
}

namespace hwfs {

// A program or a subcommand. Values are kept as text, in variables that must outlive the parse.
class Command {
 public:
  // Returns the exit status. An Error that it throws is printed as one line.
  using Action = std::function<int()>;

  Command subcommand(const std::string& name, const std::string& summary, const std::string& example);

  void flag(const std::string& names, bool& value, const std::string& help);
  void option(const std::string& names, const std::string& value_name, std::optional<std::string>& value,
              const std::string& help);
  void repeated_option(const std::string& names, const std::string& value_name, std::vector<std::string>& values,
                       const std::string& help);
  void argument(const std::string& name, std::string& value, const std::string& help);
  void optional_argument(const std::string& name, std::optional<std::string>& value, const std::string& help);
  // One or more, each just as it was typed.
  void arguments(const std::string& name, std::vector<std::string>& values, const std::string& help);
  void on_run(Action action);
  // Returns the values that `action` will be given, for the calls above to fill.
  template <class Values>
  Values& on_run(int (*action)(const Values&)) {
    const auto values = std::make_shared<Values>();
    on_run([action, values] { return action(*values); });
    return *values;
  }

 private:
  friend class Program;
  Command(CLI::App& app, Action& chosen) : app_(&app), chosen_(&chosen) {}

  CLI::App* app_;
  Action* chosen_;
};

struct ExitCodes {
  int usage = 1;
  int failure = 1;
};

class Program : NonCopyable {
 public:
  Program(const std::string& name, const std::string& summary, const std::string& example, ExitCodes codes = {});
  ~Program();

  Command command() { return {*app_, chosen_}; }

  // Parses, answers --help and --version, and runs the chosen action.
  int run(int argc, char** argv);

 private:
  std::unique_ptr<CLI::App> app_;
  Command::Action chosen_;
  ExitCodes codes_;
};

}  // namespace hwfs
