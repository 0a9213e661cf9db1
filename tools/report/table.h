#pragma once

#include <string>
#include <vector>

namespace hwfs::report {

// Cells of plain text, for a terminal or a Page.
struct Table {
  std::vector<std::string> header;
  std::vector<std::vector<std::string>> rows;  // None longer than the header.
  size_t text_columns = 1;                     // These come first and align left; the rest are figures.
};

// The header and the rows, in aligned columns.
std::vector<std::string> text_lines(const Table& table);

}  // namespace hwfs::report
