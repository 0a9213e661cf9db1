// Reading and changing a volume's name.
#include "core/upkeep/result.h"
#include "core/upkeep/task_kinds.h"

namespace hwfs::upkeep {

std::unique_ptr<Task> start_get_label(posix::Stack& stack, const Arguments& /*arguments*/) {
  return in_one_step(stack, [&stack] { return encode_result({{"name", field_text(stack.volume->label().name)}}); });
}

std::unique_ptr<Task> start_set_label(posix::Stack& stack, const Arguments& arguments) {
  return in_one_step(stack, [&stack, name = format::encode_name(arguments[0])] {
    stack.volume->rename(name);
    return "{}";
  });
}

}  // namespace hwfs::upkeep
