// Reed-Solomon (255, 243), as docs/device-formats.md defines it.
//
// Data is cut into codewords of 243 bytes, and the last may be shorter. Each has the next 12 bytes of the parity.
#pragma once

#include <optional>

#include "device/base/bytes.h"

namespace hwfs::device::flash {

constexpr size_t kCodewordBytes = 255;
constexpr size_t kParityBytes = 12;
constexpr size_t kMessageBytes = kCodewordBytes - kParityBytes;
constexpr size_t kCorrectableBytes = kParityBytes / 2;

constexpr size_t parity_bytes_for(size_t data_bytes) { return divide_up(data_bytes, kMessageBytes) * kParityBytes; }

void make_parity(ConstBytes data, Bytes parity);

// Corrects the data, and returns how many bytes were bad; nothing if a codeword is uncorrectable. About one such
// codeword in a thousand is miscorrected into another.
std::optional<uint32_t> correct(Bytes data, ConstBytes parity);

}  // namespace hwfs::device::flash
