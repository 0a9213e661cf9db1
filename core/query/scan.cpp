#include "core/query/scan.h"

#include "device/base/page_aligned.h"

namespace hwfs::query {
namespace {

using engine::Operation;

// A slice is short enough to stay in the processor's cache from its reading to its scanning, and to keep nobody
// waiting long. The clock is looked at after each piece. Hundreds of words can match at every byte, so pieces grow only
// while they prove quick.
constexpr uint64_t kPiecesInASlice = 8;
constexpr uint64_t kShortestPieceBytes = 512;
constexpr uint64_t kLongestPieceBytes = 32 * kKiB;

}  // namespace

Scan::Scan(engine::Engine& engine, const device::Device& device, SlotNumber slot, uint64_t offset_bytes,
           std::optional<uint64_t> length_bytes)
    : engine_(engine),
      in_place_(!device.mapping().empty()),
      slot_(slot),
      start_bytes_(offset_bytes),
      position_bytes_(offset_bytes),
      piece_bytes_(kShortestPieceBytes) {
  const uint64_t file_bytes = execute({.operation = Operation::inspect}).file.slot.length_bytes;
  if (offset_bytes >= file_bytes) return;
  end_bytes_ = offset_bytes + std::min(file_bytes - offset_bytes, length_bytes.value_or(UINT64_MAX));
}

void Scan::step(Consumer& consumer, TimeLimit time_limit) {
  const uint64_t zeros = zeros_ahead();
  if (is_done()) return;
  if (zeros > 0) {
    consumer.take_zeros(zeros);
    position_bytes_ += zeros;
    return;
  }
  // What is left of the slice is not kept: by the next step, its blocks may be another file's.
  if (!time_limit) piece_bytes_ = kLongestPieceBytes;
  ConstBytes rest = fetch();
  const auto began = SteadyClock::now();
  while (!rest.empty()) {
    const ConstBytes piece = rest.first(std::min<uint64_t>(rest.size(), piece_bytes_));
    consumer.take(piece);
    engine_.note_scanned(piece.size());
    position_bytes_ += piece.size();
    rest = rest.subspan(piece.size());
    if (time_limit && SteadyClock::now() - began >= *time_limit) {
      piece_bytes_ = std::max(piece_bytes_ / 4, kShortestPieceBytes);
      return;
    }
  }
  piece_bytes_ = std::min(piece_bytes_ * 2, kLongestPieceBytes);
}

engine::Reply Scan::execute(engine::Command command) {
  command.slot = slot_;
  command.offset_bytes = position_bytes_;
  engine::Reply reply = engine_.execute(command);
  if (reply.status != engine::Status::done) refuse(ENOENT, "the file is gone");
  return reply;
}

uint64_t Scan::zeros_ahead() {
  if (is_done()) return 0;
  const engine::Reply reply = execute({.operation = Operation::locate});
  end_bytes_ = std::min(end_bytes_, reply.file.slot.length_bytes);
  if (is_done() || reply.extent.first.is_written() || reply.extent.first.is_lost()) return 0;
  const uint64_t block_bytes = engine_.shape().block_bytes;
  const uint64_t hole_end_bytes = round_down(position_bytes_, block_bytes) + reply.extent.count * block_bytes;
  return std::min(hole_end_bytes, end_bytes_) - position_bytes_;
}

ConstBytes Scan::fetch() {
  const uint64_t slice_bytes = kPiecesInASlice * piece_bytes_;
  const uint64_t slice_end_bytes = std::min(end_bytes_, round_down(position_bytes_, slice_bytes) + slice_bytes);
  const uint64_t length_bytes = slice_end_bytes - position_bytes_;
  if (in_place_) return execute({.operation = Operation::map, .length_bytes = length_bytes}).in_place;
  const Bytes into = page_aligned(buffer_, length_bytes);
  return into.first(execute({.operation = Operation::read, .into = into}).value);
}

}  // namespace hwfs::query
