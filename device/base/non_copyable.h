#pragma once

namespace hwfs {

// The base of a class that others point into, or whose destructor must run only once. It cannot be moved either.
class NonCopyable {
 public:
  NonCopyable() = default;
  NonCopyable(const NonCopyable&) = delete;
  NonCopyable& operator=(const NonCopyable&) = delete;
};

}  // namespace hwfs
