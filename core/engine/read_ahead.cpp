#include "core/engine/read_ahead.h"

namespace hwfs::engine {
namespace {

constexpr uint64_t kShortestStreamBytes = 256 * kKiB;
constexpr uint64_t kLongestLeadBytes = 8 * kMiB;

}  // namespace

// The published machine does not read ahead, and neither does a classic volume.
ReadAhead::ReadAhead(Context& context, BlockMap& map)
    : context_(context),
      map_(map),
      enabled_(context.shape.is_posix() && context.volume.device().geometry().takes_prefetch) {}

void ReadAhead::note_read(const File& file, uint64_t first, uint64_t end) {
  if (!enabled_) return;
  auto* stream = std::ranges::find_if(
      streams_, [&](const Stream& known) { return known.slot == file.number && known.next == first; });
  if (stream == streams_.end()) {
    *std::ranges::min_element(streams_, {}, &Stream::last_use) = {file.number, first, end, end, ++reads_};
    return;
  }
  stream->next = end;
  stream->last_use = ++reads_;

  // The lead grows with the distance read, so a reader that stops soon has cost little.
  const uint64_t block_bytes = context_.shape.block_bytes;
  const uint64_t lead = std::min(2 * (end - stream->start), kLongestLeadBytes / block_bytes);
  const uint64_t from = std::max(stream->announced_end, end);
  if ((end - stream->start) * block_bytes < kShortestStreamBytes || from > end + lead / 2) return;
  stream->announced_end = std::min(end + lead, divide_up(file.slot.length_bytes, block_bytes));
  try {
    announce(file, from, stream->announced_end);
  } catch (const Error&) {
    stream->slot = SlotNumber::none;  // Damage further on is no reason to fail this read.
  }
}

void ReadAhead::announce(const File& file, uint64_t first, uint64_t end) {
  std::vector<Run> runs;
  while (first < end) {
    const Extent extent = map_.find(file, first, end);
    first += extent.count;
    if (!extent.first.is_written()) continue;
    if (runs.empty() || runs.back().end() != extent.first.block) runs.push_back({extent.first.block, 0});
    runs.back().count += extent.count;
  }
  context_.volume.prefetch(std::move(runs));
}

}  // namespace hwfs::engine
