#include "device/base/error.h"

#include <cstdio>
#include <cstdlib>
#include <system_error>

namespace hwfs {

std::string errno_text(int code) { return std::generic_category().message(code); }

void refuse(int code) { throw Error(ErrorKind::refused, code, errno_text(code)); }

void throw_formatted(ErrorKind kind, int code, fmt::string_view pattern, fmt::format_args arguments) {
  throw Error(kind, code, fmt::vformat(pattern, arguments));
}

void abort_on_bug(std::source_location where) {
  std::fprintf(stderr, "hwfs: internal error at %s:%u, in %s\n", where.file_name(), where.line(),
               where.function_name());
  std::abort();
}

}  // namespace hwfs
