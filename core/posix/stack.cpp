#include "core/posix/stack.h"

namespace hwfs::posix {

void Stack::close() {
  try {
    if (volume->is_writable()) files.let_go_of_all();
  } catch (const Error& error) {
    volume->log(error.what());  // The orphan list still has them, and everything else must be saved.
  }
  files.sync();
  volume->close();
}

uint64_t Stack::trim(const std::function<void(uint64_t, uint64_t)>& progress) {
  const uint64_t step_blocks = kGiB / volume->shape().block_bytes;
  files.sync();
  volume->discard_idle_journal();
  uint64_t done_blocks = 0;
  for (Run rest : engine.free_runs()) {
    while (rest.count > 0) {
      const Run step = rest.first(step_blocks);
      volume->discard({step});
      done_blocks += step.count;
      rest = rest.after(step.count);
      if (progress) progress(done_blocks, engine.usage().free_blocks);
    }
  }
  return done_blocks;
}

// What a damaged volume calls free may be all that is left of a file.
void Stack::repeat_discards() {
  if (!volume->is_writable() || volume->state().error != 0) return;
  try {
    trim();
  } catch (const Error& error) {
    volume->log(error.what());  // The files can still be read.
  }
}

}  // namespace hwfs::posix
