#include "device/sata/frame.h"

#include <isa-l/crc.h>

// Baseline x86-64 cannot swap bytes in a vector. The loader chooses a clone before ThreadSanitizer has started, which
// would crash the instrumented code that chooses.
#if defined(__x86_64__) && !defined(HWFS_SANITIZE_THREADS)
#define HWFS_ALSO_FOR_AVX2 [[gnu::target_clones("avx2", "default")]]
#else
#define HWFS_ALSO_FOR_AVX2
#endif

namespace hwfs::device::sata {
namespace {

constexpr uint32_t kCrcSeed = 0x52325032;

// The scrambler restarts with each frame, so its output is always the same: x^16 + x^15 + x^13 + x^4 + 1, from FFFF.
consteval FrameBuffer scrambler_output() {
  FrameBuffer output{};
  uint32_t state = 0xFFFF;
  for (uint32_t& dword : output) {
    uint32_t bits = 0;
    for (unsigned bit = 0; bit < 32; ++bit) {
      const uint32_t out = state >> 15 & 1;
      bits |= out << bit;
      state = state << 1 ^ out * 0x1A011;
    }
    dword = bits;
  }
  return output;
}

constexpr FrameBuffer kScramblerOutput = scrambler_output();

HWFS_ALSO_FOR_AVX2 void swap_bytes(const uint32_t* from, size_t dwords, uint32_t* to) {
  for (size_t i = 0; i < dwords; ++i) to[i] = __builtin_bswap32(from[i]);
}

}  // namespace

uint32_t frame_crc(std::span<const uint32_t> dwords) {
  require(dwords.size() <= kMaxFrameDwords);
  // SATA takes each dword's top bit first, and ISA-L each byte's. ISA-L also inverts on the way in and out.
  FrameBuffer swapped;
  swap_bytes(dwords.data(), dwords.size(), swapped.data());
  return ~crc32_ieee(~kCrcSeed, reinterpret_cast<const unsigned char*>(swapped.data()), dwords.size_bytes());
}

void scramble(std::span<uint32_t> dwords) {
  require(dwords.size() <= kMaxFrameDwords);
  for (size_t i = 0; i < dwords.size(); ++i) dwords[i] ^= kScramblerOutput[i];
}

void seal_frame(std::span<uint32_t> frame) {
  frame.back() = frame_crc(frame.first(frame.size() - 1));
  scramble(frame);
}

void FrameReceiver::take(Primitive primitive) {
  switch (primitive) {
    case Primitive::x_rdy: answer_ = Primitive::r_rdy; break;
    case Primitive::sof:
      dwords_ = 0;
      fis_.reset();
      answer_ = Primitive::r_ip;
      break;
    case Primitive::hold: answer_ = Primitive::holda; break;
    case Primitive::eof: check_frame(); break;
    case Primitive::wtrm: answer_ = fis_ ? Primitive::r_ok : Primitive::r_err; break;
    case Primitive::sync: answer_ = Primitive::sync; break;
    default: break;  // ALIGN, CONT and HOLDA change nothing.
  }
}

void FrameReceiver::take(std::span<const uint32_t> data) {
  answer_ = Primitive::r_ip;
  if (dwords_ + data.size() <= frame_.size()) std::ranges::copy(data, frame_.begin() + dwords_);
  dwords_ += data.size();
}

void FrameReceiver::check_frame() {
  if (dwords_ < 2 || dwords_ > frame_.size()) return;
  const std::span frame = std::span(frame_).first(dwords_);
  scramble(frame);
  if (frame_crc(frame.first(dwords_ - 1)) == frame.back()) fis_ = decode_fis(frame.first(dwords_ - 1));
}

}  // namespace hwfs::device::sata
