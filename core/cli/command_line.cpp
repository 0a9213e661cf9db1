#include "core/cli/command_line.h"

#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <csignal>
#include <cstdio>

#include "core/cli/output.h"
#include "core/cli/usage.h"

namespace hwfs {
namespace {

constexpr std::string_view kExampleHeading = "Example:\n  ";

std::string example_footer(const std::string& example) { return std::string(kExampleHeading) + example; }

Usage usage_of(const CLI::App& app) {
  Usage usage{app.get_name(), app.get_description(), app.get_footer().substr(kExampleHeading.size())};
  for (const CLI::Option* option : app.get_options()) {
    if (option->get_positional()) {
      usage.arguments.push_back(
          {option->get_name(true), option->get_description(), option->get_required(), option->get_expected_max() > 1});
      continue;
    }
    Usage::Option& entry = usage.options.emplace_back();
    for (const std::string& letter : option->get_snames()) entry.names.push_back("-" + letter);
    for (const std::string& word : option->get_lnames()) entry.names.push_back("--" + word);
    if (option->get_items_expected_max() > 0) entry.value_name = option->get_type_name();
    entry.help = option->get_description();
  }
  for (const CLI::App* subcommand : app.get_subcommands({})) usage.subcommands.push_back(usage_of(*subcommand));
  return usage;
}

// Like --help, it answers at once, whatever else the command line lacks.
[[noreturn]] void generate(const CLI::App& app, const std::string& what) {
  const Usage usage = usage_of(app);
  const std::string text = what == "man"    ? manual_page(usage, HWFS_VERSION)
                           : what == "bash" ? bash_completion(usage)
                           : what == "zsh"  ? zsh_completion(usage)
                                            : throw CLI::ValidationError("--generate takes man, bash or zsh");
  std::fputs(text.c_str(), stdout);
  throw CLI::Success();
}

// CLI11 reports what is missing before what it did not know, but a mistyped word is the likelier cause.
std::string usage_problem(const CLI::App& app, const CLI::ParseError& error) {
  const std::vector<std::string> unknown = app.remaining(true);
  std::string command = app.get_name();
  for (auto chosen = app.get_subcommands(); !chosen.empty(); chosen = chosen[0]->get_subcommands())
    command += " " + chosen[0]->get_name();
  return fmt::format("{}; see '{} --help'",
                     unknown.empty() ? error.what() : "'" + unknown[0] + "' is not expected here", command);
}

// CLI11 takes "++" for the end of a subcommand, so it goes through with a NUL after it, which no argument can have.
constexpr std::string_view kDisguisedPluses{"++\0", 3};

void undo_disguises(CLI::App& app) {
  for (CLI::Option* option : app.get_options()) {
    option->transform([](const std::string& text) { return text == kDisguisedPluses ? "++" : text; });
  }
  for (CLI::App* subcommand : app.get_subcommands({})) undo_disguises(*subcommand);
}

void parse(CLI::App& app, int argc, char** argv) {
  std::vector<std::string> last_first;
  for (int i = argc - 1; i > 0; --i) {
    const std::string_view word = argv[i];
    last_first.emplace_back(word == "++" ? kDisguisedPluses : word);
  }
  undo_disguises(app);
  app.parse(std::move(last_first));
}

}  // namespace

Command Command::subcommand(const std::string& name, const std::string& summary, const std::string& example) {
  app_->require_subcommand(1);
  return {*app_->add_subcommand(name, summary)->footer(example_footer(example)), *chosen_};
}

void Command::flag(const std::string& names, bool& value, const std::string& help) {
  app_->add_flag(names, value, help);
}

void Command::option(const std::string& names, const std::string& value_name, std::optional<std::string>& value,
                     const std::string& help) {
  const auto keep = [&value](const std::string& text) { value = text; };
  app_->add_option_function<std::string>(names, keep, help)->type_name(value_name);
}

void Command::repeated_option(const std::string& names, const std::string& value_name, std::vector<std::string>& values,
                              const std::string& help) {
  app_->add_option(names, values, help)->type_name(value_name)->allow_extra_args(false);
}

void Command::argument(const std::string& name, std::string& value, const std::string& help) {
  app_->add_option(name, value, help)->type_name("")->required();
}

void Command::optional_argument(const std::string& name, std::optional<std::string>& value, const std::string& help) {
  option(name, "", value, help);
}

// CLI11 would take "[a,b]" for a list, in an option that allows extra values; so this one expects more than can come.
void Command::arguments(const std::string& name, std::vector<std::string>& values, const std::string& help) {
  constexpr int kEndless = CLI::detail::expected_max_vector_size;
  const auto keep = [&values](const std::vector<std::string>& typed) {
    values = typed;
    return true;
  };
  app_->add_option(name, keep, help)->expected(kEndless, kEndless)->take_all()->required();
}

void Command::on_run(Action action) {
  app_->callback([chosen = chosen_, action = std::move(action)] { *chosen = action; });
}

Program::Program(const std::string& name, const std::string& summary, const std::string& example, ExitCodes codes)
    : app_(std::make_unique<CLI::App>(summary, name)), codes_(codes) {
  app_->footer(example_footer(example));
  app_->set_version_flag("-V,--version", name + " " HWFS_VERSION);
  app_->add_option_function<std::string>(
          "--generate", [this](const std::string& what) { generate(*app_, what); },
          "Print the man page, or the completions for a shell")
      ->type_name("man|bash|zsh");
}

Program::~Program() = default;

int Program::run(int argc, char** argv) {
  // Passing a file-size limit must be an error that we report, not the end of the process.
  std::signal(SIGXFSZ, SIG_IGN);
  prepare_streams();
  try {
    try {
      parse(*app_, argc, argv);
    } catch (const CLI::Success& answered) {
      chosen_ = [status = app_->exit(answered)] { return status; };
    }
    const int status = chosen_();
    finish_output();
    return status;
  } catch (const CLI::ParseError& error) {
    print_message(app_->get_name(), usage_problem(*app_, error));
    return codes_.usage;
  } catch (const std::exception& error) {
    print_message(app_->get_name(), error.what());
    return codes_.failure;
  }
}

}  // namespace hwfs
