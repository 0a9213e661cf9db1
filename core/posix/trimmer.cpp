#include "core/posix/trimmer.h"

namespace hwfs::posix {
namespace {

volume::Condition end_of(const volume::Disk::Ticket& ticket) {
  return [ticket] { return ticket->has_ended(); };
}

}  // namespace

Trimmer::Trimmer(Stack& stack, const Stack::TrimScope& scope) : volume_(*stack.volume) {
  // On a damaged volume, blocks that are listed as free may be all that is left of a file.
  stack.require_no_error();
  volume_.disk().may_defer = false;  // Beside a writer, each try would have another commit to wait for.
  volume_.commit();
  volume_.discard_idle_journal();
  for (const Extent& free : stack.engine.free_blocks().extents()) {
    const BlockNumber start = std::max(free.start, scope.blocks.start);
    const Extent wanted = Extent::between(start, std::max(start, std::min(free.end(), scope.blocks.end())));
    if (wanted.count < scope.shortest_blocks) continue;
    extents_.push_back(wanted);
    total_blocks_ += wanted.count;
  }
  allocated_since_ = stack.engine.watch_allocations();
}

volume::Condition Trimmer::step() {
  if (discard_ && !discard_->has_ended() && volume_.disk().may_defer) throw volume::Deferred{end_of(discard_)};
  if (discard_) volume_.disk().finish(std::exchange(discard_, nullptr));
  if (extents_.empty()) return {};
  Extent& rest = extents_.front();
  const auto [part, is_taken] =
      allocated_since_->leading_part(volume_.layout().adjacent_part(rest.first(kGiB / volume_.shape().block_bytes)));
  rest = rest.after(part.count);
  if (rest.count == 0) extents_.pop_front();
  if (is_taken) {
    total_blocks_ -= part.count;
    return {};
  }
  discard_ = volume_.start_discard(part);
  done_blocks_ += part.count;
  return end_of(discard_);
}

}  // namespace hwfs::posix
