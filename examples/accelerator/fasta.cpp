#include "fasta.h"

#include <cctype>
#include <cerrno>
#include <fstream>
#include <iostream>
#include <optional>
#include <system_error>

namespace accelerator {
namespace {

std::string first_word(std::string_view heading) {
  std::string word;
  for (const unsigned char letter : heading) {
    if (std::isspace(letter) != 0 && !word.empty()) break;
    if (std::isspace(letter) == 0) word += std::isprint(letter) != 0 ? static_cast<char>(letter) : '?';
  }
  return word;
}

// Returns false at a character that no sequence has.
bool append_bases(std::string_view line, std::string& bases) {
  for (const unsigned char letter : line) {
    if (std::isspace(letter) != 0) continue;
    if (std::isalpha(letter) == 0 && letter != '-' && letter != '*') return false;
    bases += static_cast<char>(std::toupper(letter));
  }
  return true;
}

}  // namespace

void read_fasta(const std::string& path, const std::function<void(const Sequence&)>& visit) {
  std::ifstream file;
  if (path != "-") file.open(path);
  std::istream& input = path == "-" ? std::cin : file;
  if (!input) throw std::system_error(errno, std::generic_category(), "cannot open " + path);

  std::optional<Sequence> sequence;
  size_t number = 0;
  for (std::string line; std::getline(input, line);) {
    const auto refuse = [&](const char* cause) {
      throw std::runtime_error(path + ":" + std::to_string(number) + ": " + cause);
    };
    if (++number == 1 && line.starts_with("\xEF\xBB\xBF")) line.erase(0, 3);
    if (number == 1 && line.starts_with("\x1F\x8B")) refuse("it is compressed; unpack it with zcat");
    if (line.starts_with(';') || line.find_first_not_of(" \t\r") == std::string::npos) continue;
    if (line.starts_with('>')) {
      if (sequence) visit(*sequence);
      sequence = Sequence{first_word(std::string_view(line).substr(1))};
    } else if (!sequence) {
      refuse("this is not FASTA, which starts with a line such as '>name'");
    } else if (!append_bases(line, sequence->bases)) {
      refuse("a sequence can hold only letters");
    }
  }
  if (input.bad()) throw std::system_error(errno, std::generic_category(), "cannot read " + path);
  if (!sequence) throw std::runtime_error(path + " holds no sequence");
  visit(*sequence);
}

}  // namespace accelerator
