#include "device/image/direct_reader.h"

#include <fcntl.h>
#include <liburing.h>
#include <sys/mman.h>

namespace hwfs::device {
namespace {

constexpr uint64_t kAlignmentBytes = 4 * kKiB;
constexpr uint64_t kShortestRangeBytes = 256 * kKiB;
constexpr uint64_t kPieceBytes = kMiB;
constexpr size_t kPieceCount = 32;
// A piece that this many later ones have overtaken was read for someone who has stopped.
constexpr uint64_t kPatiencePieces = 4 * kPieceCount;

}  // namespace

struct DirectReader::Ring {
  Ring() = default;
  Ring(const Ring&) = delete;
  Ring& operator=(const Ring&) = delete;
  ~Ring() {
    if (has_queue) io_uring_queue_exit(&queue);
    if (memory != MAP_FAILED) munmap(memory, kPieceCount * kPieceBytes);
  }

  Descriptor file;
  io_uring queue{};
  bool has_queue = false;
  void* memory = MAP_FAILED;
};

DirectReader::DirectReader(const Descriptor& image) : image_(image) {}

DirectReader::~DirectReader() {
  while (std::ranges::any_of(pieces_, &Piece::in_flight) && reap(true)) {
  }
}

// Not every file system has direct I/O, and containers often forbid io_uring.
bool DirectReader::start_ring() {
  if (ring_ || is_unavailable_) return !is_unavailable_;
  auto ring = std::make_unique<Ring>();
  const std::string path = fmt::format("/proc/self/fd/{}", image_.get());
  ring->file = Descriptor(open(path.c_str(), O_RDONLY | O_DIRECT | O_CLOEXEC));
  ring->has_queue = ring->file && io_uring_queue_init(kPieceCount, &ring->queue, 0) == 0;
  ring->memory = mmap(nullptr, kPieceCount * kPieceBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  is_unavailable_ = !ring->has_queue || ring->memory == MAP_FAILED;
  if (is_unavailable_) return false;
  madvise(ring->memory, kPieceCount * kPieceBytes, MADV_HUGEPAGE);
  ring_ = std::move(ring);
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
  if (!start_ring()) return 0;
  while (reap(false)) {
  }
  uint64_t next = round_down(offset_bytes, kAlignmentBytes);
  while (next < end) {
    if (Piece* known = piece_with(next)) {
      known->passed = false;
      next = round_up(known->end, kAlignmentBytes);
      continue;
    }
    Piece* piece = spare_piece();
    if (piece == nullptr) break;
    *piece = {next, std::min(next + kPieceBytes, round_up(end, kAlignmentBytes)), tickets_, true, false};
    io_uring_sqe* entry = io_uring_get_sqe(&ring_->queue);
    io_uring_prep_read(entry, ring_->file.get(), buffer_of(*piece).data(), piece->end - next, next);
    io_uring_sqe_set_data(entry, piece);
    next = piece->end;
  }
  io_uring_submit(&ring_->queue);
  return std::clamp(next, offset_bytes, end) - offset_bytes;
}

size_t DirectReader::take(uint64_t offset_bytes, Bytes into) {
  size_t taken = 0;
  while (taken < into.size()) {
    const uint64_t next = offset_bytes + taken;
    Piece* piece = piece_with(next);
    if (piece == nullptr || (piece->in_flight && !reap(true))) break;
    if (piece->in_flight || next >= piece->end) continue;
    const size_t count = std::min<uint64_t>(into.size() - taken, piece->end - next);
    copy_bytes(buffer_of(*piece).subspan(next - piece->begin, count), into.subspan(taken));
    if (next + count == piece->end) piece->passed = true;
    taken += count;
  }
  return taken;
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
    return !piece.in_flight && (piece.passed || piece.begin == piece.end || piece.ticket + kPatiencePieces < tickets_);
  });
  return found == pieces_.end() ? nullptr : &*found;
}

Bytes DirectReader::buffer_of(const Piece& piece) const {
  return {static_cast<std::byte*>(ring_->memory) + (&piece - pieces_.data()) * kPieceBytes, kPieceBytes};
}

// Notes the end of one read. Returns false if there is none.
bool DirectReader::reap(bool wait) {
  int result = 0;
  while (wait && (result = io_uring_submit_and_wait(&ring_->queue, 1)) == -EINTR) {
  }
  io_uring_cqe* ended = nullptr;
  if (result < 0 || io_uring_peek_cqe(&ring_->queue, &ended) != 0) return false;
  Piece& piece = *static_cast<Piece*>(io_uring_cqe_get_data(ended));
  piece.in_flight = false;
  piece.end = std::min(piece.end, piece.begin + std::max(ended->res, 0));
  if (ended->res == -EINVAL) is_unavailable_ = true;  // The disk needs a coarser alignment.
  io_uring_cqe_seen(&ring_->queue, ended);
  return true;
}

}  // namespace hwfs::device
