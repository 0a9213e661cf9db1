// Giving a volume's free blocks back to its device.
#include "core/posix/trimmer.h"
#include "core/upkeep/result.h"
#include "core/upkeep/task_kinds.h"

namespace hwfs::upkeep {
namespace {

class Trim final : public Task {
 public:
  explicit Trim(posix::Stack& stack) : block_bytes_(stack.engine.shape().block_bytes), trimmer_(stack, {}) {}

  volume::Condition step(bool /*is_alone*/) override { return trimmer_.step(); }
  bool is_done() const override { return trimmer_.is_done(); }
  Progress progress() const override { return {"trimming", trimmer_.done_blocks(), trimmer_.total_blocks()}; }
  std::string result() const override {
    return encode_result({{"trimmed_bytes", trimmer_.done_blocks() * block_bytes_}});
  }

 private:
  uint64_t block_bytes_;
  posix::Trimmer trimmer_;
};

}  // namespace

std::unique_ptr<Task> start_trim(posix::Stack& stack, const Arguments& /*arguments*/) {
  return std::make_unique<Trim>(stack);
}

}  // namespace hwfs::upkeep
