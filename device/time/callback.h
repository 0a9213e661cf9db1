#pragma once

#include <array>
#include <cstddef>
#include <new>
#include <type_traits>

namespace hwfs::device {

// Holds a lambda that captures two words at most. Models make millions a second, so unlike std::function it is
// copied as plain bytes and can never allocate. The default one does nothing.
class Callback {
 public:
  Callback() = default;

  template <class Action>
    requires(!std::is_same_v<Action, Callback>)
  Callback(Action action)
      : call_([](const std::byte* captures) { (*std::launder(reinterpret_cast<const Action*>(captures)))(); }) {
    static_assert(sizeof(Action) <= sizeof(captures_) && std::is_trivially_copyable_v<Action>);
    new (captures_.data()) Action(action);
  }

  explicit operator bool() const { return call_ != nullptr; }

  void operator()() const {
    if (call_ != nullptr) call_(captures_.data());
  }

 private:
  alignas(void*) std::array<std::byte, 2 * sizeof(void*)> captures_{};
  void (*call_)(const std::byte*) = nullptr;
};

}  // namespace hwfs::device
