// What a program's command line accepts, as data. Its man page and its completions are written from this, so they
// cannot fall behind the program.
#pragma once

#include <string>
#include <vector>

namespace hwfs {

struct Usage {
  struct Option {
    std::vector<std::string> names;  // With their dashes.
    std::string value_name;          // Empty for a flag. "a|b" lists the choices.
    std::string help;
  };
  struct Argument {
    std::string name;
    std::string help;
    bool is_required = false;
    bool repeats = false;
  };

  std::string name;
  std::string summary;
  std::string example;
  std::vector<Argument> arguments;
  std::vector<Option> options;
  std::vector<Usage> subcommands;
};

// manual_page.cpp
std::string manual_page(const Usage& program, const std::string& version);

// completions.cpp
std::string bash_completion(const Usage& program);
std::string zsh_completion(const Usage& program);

}  // namespace hwfs
