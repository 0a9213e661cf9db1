#include "tools/report/page.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "device/base/error.h"
#include "tools/report/markup.h"

namespace hwfs::report {
namespace {

constexpr std::string_view kStyle = R"(
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 1180px; margin: 2em auto;
       padding: 0 1em; overflow-wrap: break-word }
figure { display: inline-block; vertical-align: top; width: 560px; max-width: 100%; margin: 0 20px 24px 0 }
figcaption { font-weight: 600 }
svg { font-size: 13px; fill: #222 }
.legend { font-size: 13px }
.legend span { margin-right: 1em }
.legend i { display: inline-block; width: .8em; height: .8em; margin-right: .4em }
.table { overflow-x: auto; margin: 1em 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2em .8em; border-bottom: 1px solid #ddd; text-align: right }
.text { text-align: left }
)";

std::string table_row(const std::vector<std::string>& cells, std::string_view tag, const Table& table) {
  std::string row = "<tr>";
  for (size_t i = 0; i < table.header.size(); ++i) {
    row += fmt::format("<{0}{1}>{2}</{0}>", tag, i < table.text_columns ? R"( class="text")" : "",
                       i < cells.size() ? escape(cells[i]) : "");
  }
  return row + "</tr>\n";
}

[[noreturn]] void refuse_to_save(const std::string& path, int code, std::string_view what = "the page") {
  refuse(code, "cannot write {} to '{}': {}", what, path, errno_text(code));
}

}  // namespace

void Page::add_heading(std::string_view text) { body_ += "<h2>" + escape(text) + "</h2>\n"; }

void Page::add_paragraph(std::string_view text) {
  if (body_.ends_with("</table></div>\n")) lines_.emplace_back();
  lines_.emplace_back(text);
  body_ += "<p>" + escape(text) + "</p>\n";
}

void Page::add(const Table& table) {
  if (!lines_.empty()) lines_.emplace_back();
  std::ranges::move(text_lines(table), std::back_inserter(lines_));
  body_ += "<div class=\"table\"><table>\n" + table_row(table.header, "th", table);
  for (const auto& row : table.rows) body_ += table_row(row, "td", table);
  body_ += "</table></div>\n";
}

std::string Page::html() const {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{0}</title>
<style>{1}</style>
</head>
<body>
<h1>{0}</h1>
{2}</body>
</html>
)",
                     escape(title_), kStyle, body_);
}

void Page::save(const std::string& path) const {
  if (!(std::ofstream(path) << html() << std::flush)) refuse_to_save(path, errno);
}

void check_can_save(const std::string& path, std::string_view what) {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) refuse_to_save(path, EISDIR, what);
  if (access(path.c_str(), W_OK) == 0) return;
  if (errno != ENOENT || path.empty()) refuse_to_save(path, errno, what);
  const std::filesystem::path parent = std::filesystem::path(path).parent_path() / ".";
  if (access(parent.c_str(), W_OK) != 0) refuse_to_save(path, errno, what);
}

}  // namespace hwfs::report
