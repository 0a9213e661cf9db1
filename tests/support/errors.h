#pragma once

#include <string>

#include "core/base/error.h"

namespace hwfs::test {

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

// The message that `action` throws, or "".
template <class Action>
std::string message_of(Action action) {
  try {
    action();
    return "";
  } catch (const Error& error) {
    return error.what();
  }
}

}  // namespace hwfs::test
