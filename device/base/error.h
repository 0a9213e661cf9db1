// The one error type. Every layer throws it; the programs turn it into a message or an errno.
#pragma once

#include <fmt/core.h>

#include <cerrno>
#include <source_location>
#include <stdexcept>
#include <string>

namespace hwfs {

enum class ErrorKind {
  refused,  // The request cannot be met, and nothing is wrong with the volume.
  io,       // The device failed.
  damage,   // The device gave bytes that cannot be right.
};

class Error : public std::runtime_error {
 public:
  Error(ErrorKind kind, int code, const std::string& message) : std::runtime_error(message), kind_(kind), code_(code) {}

  ErrorKind kind() const { return kind_; }
  int code() const { return code_; }  // An errno value.

 private:
  ErrorKind kind_;
  int code_;
};

std::string errno_text(int code);

[[noreturn]] void refuse(int code);
[[noreturn]] void throw_formatted(ErrorKind kind, int code, fmt::string_view pattern, fmt::format_args arguments);

template <class... Args>
[[noreturn]] void refuse(int code, fmt::format_string<Args...> pattern, Args&&... arguments) {
  throw_formatted(ErrorKind::refused, code, pattern, fmt::make_format_args(arguments...));
}

template <class... Args>
[[noreturn]] void fail_io(int code, fmt::format_string<Args...> pattern, Args&&... arguments) {
  throw_formatted(ErrorKind::io, code, pattern, fmt::make_format_args(arguments...));
}

template <class... Args>
[[noreturn]] void fail_damaged(fmt::format_string<Args...> pattern, Args&&... arguments) {
  throw_formatted(ErrorKind::damage, EIO, pattern, fmt::make_format_args(arguments...));
}

// The errno value that `action` throws, or 0.
template <class Action>
int code_of(Action action) {
  try {
    action();
    return 0;
  } catch (const Error& error) {
    return error.code();
  }
}

[[noreturn]] void abort_on_bug(std::source_location where);

// For our own bugs, never for input. It stays on in every build.
inline void require(bool condition, std::source_location where = std::source_location::current()) {
  if (!condition) [[unlikely]] {
    abort_on_bug(where);
  }
}

}  // namespace hwfs
