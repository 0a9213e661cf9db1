#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/cli/usage.h"

namespace hwfs {
namespace {

// The words that "a|b" allows, separated by spaces; or nothing, for any other name.
std::string choices_in(std::string value_name) {
  if (value_name.find('|') == std::string::npos) return "";
  std::ranges::replace(value_name, '|', ' ');
  return value_name;
}

bool may_be_file(const std::string& value_name) {
  return std::ranges::any_of(
      std::array{"DEVICE", "DIR", "FILE", "NEW", "OLD", "PATH", "SOURCE", "SYSTEM", "TARGET", "VOLUME"},
      [&](const char* word) { return value_name.find(word) != std::string::npos; });
}

// Sets `words` to the candidates. With none, bash goes on to offer files.
std::string bash_candidates(const Usage& command) {
  std::string values, options, subcommands;
  for (const Usage::Option& option : command.options) {
    options += fmt::format(" {}", fmt::join(option.names, " "));
    if (option.value_name.empty()) continue;
    const std::string choices = choices_in(option.value_name);
    const std::string action = !choices.empty()                 ? "words='" + choices + "'"
                               : may_be_file(option.value_name) ? ""
                                                                : "compopt +o default 2>/dev/null";
    values += fmt::format("        {}) {} ;;\n", fmt::join(option.names, " | "), action);
  }
  for (const Usage& subcommand : command.subcommands) subcommands += " " + subcommand.name;
  return fmt::format(
      "      case $3 in\n{}        *) if [[ $2 == -* ]]; then words='{}'; else words='{}'; fi ;;\n      esac\n", values,
      options, subcommands);
}

// The first line of a description, for use between single quotes and square brackets.
std::string zsh_text(std::string_view text) {
  std::string safe;
  for (const char letter : text.substr(0, text.find('\n'))) {
    if (std::string_view("[]:\\").find(letter) != std::string_view::npos) safe += '\\';
    safe += letter == '\'' ? "'\\''" : std::string(1, letter);
  }
  return safe;
}

std::string zsh_value(const std::string& name) {
  const std::string choices = choices_in(name);
  const std::string action = !choices.empty() ? "(" + choices + ")" : may_be_file(name) ? "_files" : " ";
  return fmt::format(":{}:{}", zsh_text(name), action);
}

std::string zsh_arguments(const Usage& command) {
  std::string call = "_arguments -s -S";
  for (const Usage::Option& option : command.options) {
    for (const std::string& name : option.names) {
      const bool is_flag = option.value_name.empty();
      const char* joiner = name.starts_with("--") ? "=" : "+";
      call += fmt::format(" \\\n    '{}{}{}[{}]{}'", is_flag ? "" : "*", name, is_flag ? "" : joiner,
                          zsh_text(option.help), is_flag ? "" : zsh_value(option.value_name));
    }
  }
  for (const Usage::Argument& argument : command.arguments) {
    call += fmt::format(" \\\n    '{}{}'", argument.repeats ? "*" : "", zsh_value(argument.name));
  }
  return call;
}

// `word` is where the command's subcommand would stand.
std::string bash_dispatch(const Usage& command, int word) {
  if (command.subcommands.empty()) return bash_candidates(command);
  std::string cases;
  for (const Usage& subcommand : command.subcommands)
    cases += fmt::format("    {})\n{}      ;;\n", subcommand.name, bash_dispatch(subcommand, word + 1));
  return fmt::format("  case ${{COMP_WORDS[COMP_CWORD > {0} ? {0} : 0]}} in\n{1}    *)\n{2}      ;;\n  esac\n", word,
                     cases, bash_candidates(command));
}

std::string zsh_dispatch(const Usage& command) {
  if (command.subcommands.empty()) return zsh_arguments(command);
  std::string summaries, cases;
  for (const Usage& subcommand : command.subcommands) {
    summaries += fmt::format("  '{}:{}'\n", subcommand.name, zsh_text(subcommand.summary));
    cases += fmt::format("  {}) {} ;;\n", subcommand.name, zsh_dispatch(subcommand));
  }
  return fmt::format(R"sh(local -a subcommands=(
{})
if ((CURRENT == 2)); then
  {} \
    ':command:{{_describe command subcommands}}'
  return
fi
shift words
((CURRENT--))
case $words[1] in
{}esac)sh",
                     summaries, zsh_arguments(command), cases);
}

}  // namespace

std::string bash_completion(const Usage& program) {
  return fmt::format(R"sh(# bash completion for {0}
_{0}() {{
  local words=
{1}  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$2")
}}
complete -o default -F _{0} {0}{2}
)sh",
                     program.name, bash_dispatch(program, 1), program.name == "mkhwfs" ? " mkfs.hwfs" : "");
}

std::string zsh_completion(const Usage& program) {
  return fmt::format("#compdef {}{}\n{}\n", program.name, program.name == "mkhwfs" ? " mkfs.hwfs" : "",
                     zsh_dispatch(program));
}

}  // namespace hwfs
