#include "device/flash/reed_solomon.h"

#include <array>
#include <memory>

extern "C" {
#include <fec.h>
}

namespace hwfs::device::flash {
namespace {

using Parity = __uint128_t;  // The first byte is the lowest.
using Codec = std::unique_ptr<void, void (*)(void*)>;

constexpr size_t kWordBytes = sizeof(uint64_t);

Codec make_codec(size_t message_bytes) {
  constexpr int kFieldPolynomial = 0x11D;
  Codec codec(init_rs_char(8, kFieldPolynomial, /*fcr=*/0, /*prim=*/1, kParityBytes,
                           static_cast<int>(kMessageBytes - message_bytes)),
              free_rs_char);
  require(codec != nullptr);
  return codec;
}

// libfec takes a byte at a time, which is too slow for every page. The code is linear, so its parity for each byte of
// a word is tabled, and a word is taken in one step, as CRCs are.
class WordEncoder {
 public:
  WordEncoder() {
    const Codec codec = make_codec(kWordBytes);
    for (size_t place = 0; place < kWordBytes; ++place) {
      for (size_t value = 0; value < 256; ++value) {
        std::array<uint8_t, kWordBytes> word{};
        std::array<uint8_t, sizeof(Parity)> parity{};
        word[place] = value;
        encode_rs_char(codec.get(), word.data(), parity.data());
        table_[place][value] = std::bit_cast<Parity>(parity);
      }
    }
  }

  Parity parity_of(ConstBytes message) const {
    // Leading zeros change no parity, so they fill the first word.
    const size_t odd_bytes = message.size() % kWordBytes;
    std::array<std::byte, kWordBytes> first{};
    copy_bytes(message.first(odd_bytes), Bytes(first).last(odd_bytes));
    Parity parity = step(0, std::bit_cast<uint64_t>(first));
    for (size_t at = odd_bytes; at < message.size(); at += kWordBytes)
      parity = step(parity, load<uint64_t>(message, at));
    return parity;
  }

 private:
  Parity step(Parity parity, uint64_t word) const {
    word ^= static_cast<uint64_t>(parity);
    parity >>= 64;
#pragma GCC unroll 8
    for (size_t place = 0; place < kWordBytes; ++place) parity ^= table_[place][word >> (8 * place) & 0xFF];
    return parity;
  }

  std::array<std::array<Parity, 256>, kWordBytes> table_{};
};

Parity parity_of(ConstBytes message) {
  static const WordEncoder encoder;
  return encoder.parity_of(message);
}

std::optional<uint32_t> decode(Bytes message, ConstBytes parity) {
  static const Codec codec = make_codec(kMessageBytes);
  std::array<std::byte, kCodewordBytes> codeword{};
  const Bytes padding = Bytes(codeword).first(kMessageBytes - message.size());
  const Bytes corrected = Bytes(codeword).subspan(padding.size(), message.size());
  copy_bytes(message, corrected);
  copy_bytes(parity, Bytes(codeword).last(kParityBytes));
  const int bad_bytes = decode_rs_char(codec.get(), reinterpret_cast<uint8_t*>(codeword.data()), nullptr, 0);
  if (bad_bytes < 0 || static_cast<size_t>(bad_bytes) > kCorrectableBytes || !is_zero(padding)) return std::nullopt;
  copy_bytes(corrected, message);
  return bad_bytes;
}

}  // namespace

void make_parity(ConstBytes data, Bytes parity) {
  for (size_t at = 0; at < data.size(); at += kMessageBytes, parity = parity.subspan(kParityBytes)) {
    const Parity made = parity_of(data.subspan(at, std::min(kMessageBytes, data.size() - at)));
    std::memcpy(parity.data(), &made, kParityBytes);
  }
}

std::optional<uint32_t> correct(Bytes data, ConstBytes parity) {
  uint32_t bad_bytes = 0;
  for (size_t at = 0; at < data.size(); at += kMessageBytes, parity = parity.subspan(kParityBytes)) {
    const Bytes message = data.subspan(at, std::min(kMessageBytes, data.size() - at));
    if (const Parity made = parity_of(message); std::memcmp(parity.data(), &made, kParityBytes) == 0) continue;
    const std::optional<uint32_t> corrected = decode(message, parity.first(kParityBytes));
    if (!corrected) return std::nullopt;
    bad_bytes += *corrected;
  }
  return bad_bytes;
}

}  // namespace hwfs::device::flash
