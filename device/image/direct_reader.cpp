#include "device/image/direct_reader.h"

#include <sys/mman.h>

namespace hwfs::device {
namespace {

constexpr uint64_t kAlignmentBytes = 4 * kKiB;
constexpr uint64_t kShortestRangeBytes = 256 * kKiB;
constexpr uint64_t kPieceBytes = kMiB;
constexpr size_t kPieceCount = 32;
// A piece is abandoned once this many later ones have been started: its reader has stopped.
constexpr uint64_t kAbandonAfterPieces = 4 * kPieceCount;

}  // namespace

bool DirectReader::prepare() {
  if (memory_ || is_unavailable_) return !is_unavailable_;
  constexpr size_t kHugePageBytes = 2 * kMiB;
  if (file_) memory_.reset(std::aligned_alloc(kHugePageBytes, kPieceCount * kPieceBytes));
  is_unavailable_ = !memory_;
  if (is_unavailable_) return false;
  madvise(memory_.get(), kPieceCount * kPieceBytes, MADV_HUGEPAGE);
  pieces_.resize(kPieceCount);
  return true;
}

bool DirectReader::is_cached_by_host(uint64_t offset_bytes) const {
  const auto start = static_cast<off_t>(round_down(offset_bytes, 64 * kKiB));
  void* page = mmap(nullptr, 1, PROT_READ, MAP_SHARED, image_.get(), start);
  if (page == MAP_FAILED) return false;
  unsigned char state = 0;
  mincore(page, 1, &state);
  munmap(page, 1);
  return (state & 1U) != 0;
}

uint64_t DirectReader::prefetch(uint64_t offset_bytes, uint64_t length_bytes) {
  if (length_bytes < kShortestRangeBytes) return 0;
  const uint64_t end = offset_bytes + length_bytes;
  if (is_cached_by_host(offset_bytes + length_bytes / 2) && is_cached_by_host(end - 1)) return 0;
  if (!prepare()) return 0;
  reap();
  uint64_t next = round_down(offset_bytes, kAlignmentBytes);
  while (next < end) {
    if (Piece* known = piece_with(next)) {
      known->passed = false;
      next = round_up(known->end, kAlignmentBytes);
      continue;
    }
    Piece* piece = spare_piece();
    if (piece == nullptr) break;
    const uint64_t piece_end = std::min(next + kPieceBytes, round_up(end, kAlignmentBytes));
    is_unavailable_ = !ring_.start(file_, next, buffer_of(*piece).first(piece_end - next), piece - pieces_.data());
    if (is_unavailable_) break;
    *piece = {next, piece_end, tickets_, true, false};
    next = piece_end;
  }
  ring_.submit_held();
  return std::clamp(next, offset_bytes, end) - offset_bytes;
}

size_t DirectReader::take(uint64_t offset_bytes, Bytes into) {
  size_t taken = 0;
  while (taken < into.size()) {
    const uint64_t next = offset_bytes + taken;
    Piece* piece = piece_with(next);
    if (piece == nullptr || piece->in_flight) break;
    const size_t count = std::min<uint64_t>(into.size() - taken, piece->end - next);
    copy_bytes(buffer_of(*piece).subspan(next - piece->begin, count), into.subspan(taken));
    if (next + count == piece->end) piece->passed = true;
    taken += count;
  }
  return taken;
}

bool DirectReader::is_reading(uint64_t offset_bytes) {
  const Piece* piece = piece_with(offset_bytes);
  return piece != nullptr && piece->in_flight;
}

void DirectReader::forget(uint64_t offset_bytes, uint64_t length_bytes) {
  for (Piece& piece : pieces_) {
    if (piece.begin < offset_bytes + length_bytes && offset_bytes < piece.end) piece.end = piece.begin;
  }
}

DirectReader::Piece* DirectReader::piece_with(uint64_t offset_bytes) {
  const auto found = std::ranges::find_if(
      pieces_, [&](const Piece& piece) { return piece.begin <= offset_bytes && offset_bytes < piece.end; });
  return found == pieces_.end() ? nullptr : &*found;
}

// The first that is free, so that one stream keeps to a few buffers and the others are never touched.
DirectReader::Piece* DirectReader::spare_piece() {
  ++tickets_;
  const auto found = std::ranges::find_if(pieces_, [&](const Piece& piece) {
    return !piece.in_flight &&
           (piece.passed || piece.begin == piece.end || piece.ticket + kAbandonAfterPieces < tickets_);
  });
  return found == pieces_.end() ? nullptr : &*found;
}

Bytes DirectReader::buffer_of(const Piece& piece) const {
  return {static_cast<std::byte*>(memory_.get()) + (&piece - pieces_.data()) * kPieceBytes, kPieceBytes};
}

void DirectReader::reap() {
  while (const std::optional<ReadRing::Result> ended = ring_.reap()) {
    Piece& piece = pieces_[ended->key];
    piece.in_flight = false;
    piece.end = std::min(piece.end, piece.begin + std::max(ended->moved_bytes, 0));
    if (ended->moved_bytes == -EINVAL) is_unavailable_ = true;  // The disk needs a coarser alignment.
  }
}

}  // namespace hwfs::device
