#include "tests/fuzz/text_input.h"

#include "tests/support/scratch.h"

namespace hwfs::fuzz {

std::optional<std::string> confined_text(ConstBytes input) {
  static const test::Scratch scratch;
  std::filesystem::current_path(scratch.directory());

  std::string lower(as_text(input));
  std::ranges::transform(lower, lower.begin(), [](unsigned char letter) { return std::tolower(letter); });
  for (const char* risk : {".json", "..", "\\u00"}) {  // The last can spell any of ASCII in JSON.
    if (lower.find(risk) != std::string::npos) return std::nullopt;
  }
  // A slash after a letter or a dot cannot start a path.
  for (char previous = ' '; const char letter : lower) {
    if (letter == '/' && previous != '.' && (previous < 'a' || previous > 'z')) return std::nullopt;
    previous = letter;
  }
  return std::string(as_text(input));
}

}  // namespace hwfs::fuzz
