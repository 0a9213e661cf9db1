#include "tools/report/markup.h"

#include <fmt/core.h>

#include <array>

#include "device/base/text.h"

namespace hwfs::report {

std::string escape(std::string_view text) {
  std::string escaped;
  for (const char letter : printable(text)) {
    switch (letter) {
      case '&': escaped += "&amp;"; break;
      case '<': escaped += "&lt;"; break;
      case '>': escaped += "&gt;"; break;
      case '"': escaped += "&quot;"; break;
      case '\'': escaped += "&#39;"; break;
      default: escaped += letter;
    }
  }
  return escaped;
}

std::string_view series_colour(size_t index) {
  // Okabe and Ito's palette, without its yellow, which is faint on white.
  constexpr std::array kColours = {"#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000"};
  return kColours.at(index % kColours.size());
}

double label_width(std::string_view text) { return 7.5 * static_cast<double>(printable(text).size()); }

std::string label(double x, double y, std::string_view anchor, std::string_view text) {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" dy=".35em" text-anchor="{}">{}</text>)", x, y, anchor,
                     escape(text));
}

std::string grid_line(double x1, double y1, double x2, double y2) {
  return fmt::format(R"(<path d="M{:.1f} {:.1f}L{:.1f} {:.1f}" stroke="#ddd"/>)", x1, y1, x2, y2);
}

std::string figure(std::string_view title, const std::vector<std::string>& series, double height,
                   std::string_view drawing) {
  std::string legend;
  for (size_t i = 0; series.size() > 1 && i < series.size(); ++i) {
    legend += fmt::format(R"(<span><i style="background:{}"></i>{}</span> )", series_colour(i), escape(series[i]));
  }
  return fmt::format(R"(<figure><figcaption>{0}</figcaption><div class="legend">{1}</div>)"
                     R"(<svg viewBox="0 0 {2} {3}" role="img" aria-label="{0}">{4}</svg></figure>)",
                     escape(title), legend, kChartWidth, height, drawing);
}

}  // namespace hwfs::report
