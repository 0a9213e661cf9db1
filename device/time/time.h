// Modelled time.
#pragma once

#include <chrono>
#include <cstdint>

namespace hwfs::device {

// A moment since the model started, or a span. 64 bits of picoseconds last 106 days, which an unpaced disk model
// gets through in hours.
using Time = std::chrono::duration<__int128_t, std::pico>;

inline Time from_ps(double picoseconds) { return Time(static_cast<int64_t>(picoseconds)); }
inline Time from_ns(double nanoseconds) { return from_ps(nanoseconds * 1e3); }
inline Time from_us(double microseconds) { return from_ps(microseconds * 1e6); }
inline Time from_ms(double milliseconds) { return from_ps(milliseconds * 1e9); }
inline double to_seconds(Time time) { return static_cast<double>(time.count()) / 1e12; }

// A megabyte is 1,000,000 bytes here.
inline Time transfer_time(uint64_t size_bytes, double mb_per_s) {
  return from_us(static_cast<double>(size_bytes) / mb_per_s);
}

}  // namespace hwfs::device
