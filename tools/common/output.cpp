#include "tools/common/output.h"

#include <fmt/core.h>

#include <cstdio>

#include "core/base/text.h"

namespace hwfs::tools {

void print_message(std::string_view program, std::string_view text) {
  std::fflush(stdout);
  std::fputs(fmt::format("{}: {}\n", program, printable(text)).c_str(), stderr);
}

void print_line(std::string_view text) { std::puts(printable(text).c_str()); }

}  // namespace hwfs::tools
