#pragma once

#include <string>
#include <string_view>

#include "tools/report/chart.h"
#include "tools/report/table.h"

namespace hwfs::report {

// One HTML file that needs no other, and runs no script. Everything given to it is plain text.
class Page {
 public:
  explicit Page(std::string_view title) : title_(title) {}

  void add_heading(std::string_view text);
  void add_paragraph(std::string_view text);
  void add(const Table& table);
  // Charts that follow one another stand side by side, where the window is wide enough.
  void add(const BarChart& chart) { body_ += draw(chart) + "\n"; }
  void add(const LineChart& chart) { body_ += draw(chart) + "\n"; }

  // The paragraphs and tables, for a terminal.
  const std::vector<std::string>& lines() const { return lines_; }
  std::string html() const;
  void save(const std::string& path) const;

 private:
  std::string title_;
  std::string body_;
  std::vector<std::string> lines_;
};

// Throws now what Page::save would throw after a long run. It changes nothing.
void check_can_save(const std::string& path, std::string_view what = "the page");

}  // namespace hwfs::report
