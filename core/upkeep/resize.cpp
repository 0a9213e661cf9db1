// Growing a volume, and its device with it.
#include "core/upkeep/result.h"
#include "core/upkeep/task_kinds.h"
#include "device/base/size.h"

namespace hwfs::upkeep {

uint64_t plan_resize(posix::Stack& stack, const Arguments& arguments) {
  volume::Volume& volume = *stack.volume;
  if (!volume.read_only_reason().empty()) refuse(EROFS, "{}", volume.read_only_reason());
  stack.require_no_error();
  stack.engine.free_blocks();  // Damage to the freelist must show now.
  volume.disk().wait_for_all();
  volume.device().grow(0);

  const uint64_t old_bytes = volume.layout().size_bytes();
  uint64_t new_bytes =
      std::min(volume.device().geometry().size_bytes, format::Layout::largest_size_bytes(volume.label()));
  for (const std::string& size : arguments)
    new_bytes = size.starts_with('+') ? old_bytes + parse_size(size.substr(1), kKiB) : parse_size(size, kKiB);
  new_bytes = round_down(new_bytes, volume.shape().block_bytes);
  volume::require_reachable(volume, new_bytes);
  return new_bytes;
}

std::unique_ptr<Task> start_resize(posix::Stack& stack, const Arguments& arguments) {
  return in_one_step(stack, [&stack, arguments] {
    const uint64_t old_bytes = stack.volume->layout().size_bytes();
    const uint64_t new_bytes = plan_resize(stack, arguments);
    if (new_bytes != old_bytes) stack.engine.grow(new_bytes);
    return encode_result({{"old_bytes", old_bytes}, {"new_bytes", new_bytes}});
  });
}

}  // namespace hwfs::upkeep
