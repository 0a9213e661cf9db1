#pragma once

#include "core/query/instruction.h"
#include "core/query/result.h"

namespace hwfs::test {

// The lines that a search of these contents must give.
inline std::string naive_search(std::string_view contents, const query::Instruction& instruction) {
  const size_t offset = std::min(contents.size(), instruction.offset_bytes);
  const std::string_view range = contents.substr(offset, instruction.length_bytes.value_or(contents.size()));
  std::string lines;
  for (const std::string& word : instruction.words) {
    query::WordResult found{word};
    for (size_t at = range.find(word); at != std::string_view::npos; at = range.find(word, at + 1)) {
      if (++found.count <= instruction.positions) found.positions.push_back(offset + at);
    }
    lines += format_word(found);
  }
  return lines;
}

}  // namespace hwfs::test
