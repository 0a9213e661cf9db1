#include <fmt/format.h>

#include <algorithm>

#include "core/cli/usage.h"
#include "device/base/text.h"

namespace hwfs {
namespace {

// Text that roff shows as it is, on lines that it never takes for requests.
std::string escaped(std::string_view text) {
  std::string roff;
  for (const char letter : text) {
    if (letter == '.' && (roff.empty() || roff.back() == '\n')) roff += "\\&";
    roff += letter == '\\' ? "\\e" : letter == '-' ? "\\-" : letter == '\'' ? "\\(aq" : std::string(1, letter);
  }
  return roff;
}

std::string bold(std::string_view text) { return "\\fB" + escaped(text) + "\\fR"; }
std::string italic(std::string_view text) { return "\\fI" + escaped(text) + "\\fR"; }

// A line of help with a run of spaces in it is a row of a table: a term, and its meaning.
std::string help_text(std::string_view help) {
  std::string roff;
  for (const std::string_view line : split(help, '\n')) {
    const size_t gap = line.find("  ");
    const size_t meaning = line.find_first_not_of(' ', gap);
    if (gap != 0 && meaning != std::string_view::npos) {
      roff += fmt::format(".RS\n.TP\n{}\n{}\n.RE\n", bold(line.substr(0, gap)), escaped(line.substr(meaning)));
    } else {
      roff += fmt::format("{}{}\n", roff.empty() ? "" : ".IP\n", escaped(line));
    }
  }
  return roff;
}

std::string synopsis(const std::string& words, const Usage& command) {
  std::string line = bold(words);
  if (!command.options.empty()) line += " [" + italic("OPTION") + "]...";
  for (const Usage::Argument& argument : command.arguments) {
    line += argument.is_required ? " " + italic(argument.name) : " [" + italic(argument.name) + "]";
    if (argument.repeats) line += "...";
  }
  return line + "\n";
}

std::string entries(const Usage& command) {
  std::string roff;
  for (const Usage::Argument& argument : command.arguments) {
    roff += fmt::format(".TP\n{}\n{}", italic(argument.name), help_text(argument.help));
  }
  for (const Usage::Option& option : command.options) {
    const std::string value = option.value_name.empty() ? "" : " " + italic(option.value_name);
    roff += fmt::format(".TP\n{}{}\n{}", bold(fmt::format("{}", fmt::join(option.names, ", "))), value,
                        help_text(option.help));
  }
  return roff;
}

std::string example(const Usage& command) { return fmt::format(".RS\n{}\n.RE\n", bold(command.example)); }

// The commands that can be run, each named by all of its words.
std::vector<Usage> leaves_of(const Usage& parent) {
  std::vector<Usage> leaves;
  for (Usage command : parent.subcommands) {
    command.name = parent.name + " " + command.name;
    std::ranges::copy(command.subcommands.empty() ? std::vector{command} : leaves_of(command),
                      std::back_inserter(leaves));
  }
  return leaves;
}

}  // namespace

std::string manual_page(const Usage& program, const std::string& version) {
  std::string_view first_sentence = std::string_view(program.summary).substr(0, program.summary.find(". "));
  if (first_sentence.ends_with('.')) first_sentence.remove_suffix(1);
  // The programs that make, check and mount file systems are in section 8 by custom.
  std::string page =
      fmt::format(".TH {} {} \"\" \"HWFS {}\"\n.ad l\n.nh\n.SH NAME\n{} \\- {}\n.SH SYNOPSIS\n", program.name,
                  program.name == "hwfs" ? 1 : 8, version, program.name, escaped(first_sentence));
  if (program.subcommands.empty()) page += synopsis(program.name, program);
  for (const Usage& command : leaves_of(program)) page += synopsis(command.name, command) + ".br\n";
  page += fmt::format(".SH DESCRIPTION\n{}\n.SH OPTIONS\n{}", escaped(program.summary), entries(program));
  if (!program.subcommands.empty()) page += ".SH COMMANDS\n";
  for (const Usage& command : leaves_of(program)) {
    page += fmt::format(".SS {}\n{}\n{}.PP\nExample:\n{}", command.name, escaped(command.summary), entries(command),
                        example(command));
  }
  return page + ".SH EXAMPLE\n" + example(program);
}

}  // namespace hwfs
