#pragma once

#include <string>

#include "device/base/error.h"

namespace hwfs::test {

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
