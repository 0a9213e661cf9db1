#include "core/engine/read_ahead.h"

namespace hwfs::engine {

// The published machine does not read ahead, and neither does a classic volume.
ReadAhead::ReadAhead(Context& context, BlockMap& map)
    : context_(context),
      map_(map),
      enabled_(context.shape.has_journal && context.volume.device().geometry().takes_prefetch),
      streams_({.streams = 16,
                .shortest_stream_bytes = 256 * kKiB,
                .window_per_byte_read = 2,
                .largest_window_bytes = 8 * kMiB,
                .refills_at_half = true}) {}

void ReadAhead::note_read(const File& file, uint64_t first, uint64_t end) {
  if (!enabled_) return;
  const uint64_t block_bytes = context_.shape.block_bytes;
  const ByteRange ahead = streams_.note_read({first * block_bytes, (end - first) * block_bytes}, raw(file.number),
                                             round_up(file.slot.length_bytes, block_bytes));
  if (ahead.length_bytes > 0) {
    const bool adjoins = wanted_.slot == file.number && wanted_.end * block_bytes == ahead.offset_bytes;
    wanted_ = {file.number, adjoins ? wanted_.first : ahead.offset_bytes / block_bytes,
               ahead.end_bytes() / block_bytes};
  }
  if (wanted_.slot != file.number || wanted_.first >= wanted_.end) return;
  wanted_.first = std::max(wanted_.first, first);
  std::vector<Extent> extents;
  try {
    find_wanted(file, extents);
  } catch (const Error&) {
    streams_.forget_latest();  // Damage further on is no reason to fail this read.
    wanted_ = {};
  } catch (const volume::Deferred&) {  // NOLINT(bugprone-empty-catch): the next read goes on from there.
  }
  context_.volume.prefetch(std::move(extents));
}

void ReadAhead::find_wanted(const File& file, std::vector<Extent>& extents) {
  while (wanted_.first < wanted_.end) {
    const FileExtent extent = map_.find(file, wanted_.first, wanted_.end);
    wanted_.first += extent.count;
    if (!extent.first.is_written()) continue;
    if (extents.empty() || extents.back().end() != extent.first.block) extents.push_back({extent.first.block, 0});
    extents.back().count += extent.count;
  }
}

}  // namespace hwfs::engine
