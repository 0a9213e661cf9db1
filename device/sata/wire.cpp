#include "device/sata/wire.h"

#include <cmath>

namespace hwfs::device::sata {
namespace {

constexpr uint32_t kAlignDwords = 2;
constexpr uint32_t kDwordsBetweenAligns = 254;

// 1.5 Gbit/s, doubled by each generation; a dword is 40 bits on the wire.
double dword_ns(uint32_t generation) { return 40 / (0.75 * (1U << generation)); }

}  // namespace

Wire::Wire(const SataParameters& parameters, uint32_t generation, bool payload)
    : payload_(payload),
      dword_ns_(dword_ns(generation)),
      turnaround_dwords_(std::max<uint32_t>(1, std::lround(parameters.turnaround_ns / dword_ns_))),
      fifo_dwords_(static_cast<double>(parameters.fifo_bytes) / 4),
      drain_per_dword_(parameters.buffer_mb_per_s / 1e3 * dword_ns_ / 4),
      bit_error_rate_(parameters.bit_error_rate),
      noise_(parameters.seed),
      until_align_(kDwordsBetweenAligns),
      clean_bits_(draw_clean_bits()) {}

Wire::Passage Wire::carry(const Fis& fis, Direction direction, Time idle) {
  const std::span frame = std::span(frame_).first(length_dwords(fis) + 1);
  if (payload_) {
    encode_fis(fis, frame.first(frame.size() - 1));
    seal_frame(frame);
  }
  const bool damaged = add_noise(frame);

  frame_dwords_ = 0;
  repeat(Primitive::x_rdy, turnaround_dwords_);
  send(Primitive::sof, 1);
  if (drain_per_dword_ >= 1) {
    send(Primitive::none, frame.size(), frame.data());
  } else {
    const double rested_dwords = to_seconds(idle) * 1e9 / dword_ns_ + 3.0 * turnaround_dwords_;
    backlog_dwords_ = std::max(0.0, backlog_dwords_ - rested_dwords * drain_per_dword_);
    send_held(frame, direction);
  }
  send(Primitive::eof, 1);
  repeat(Primitive::wtrm, turnaround_dwords_);
  repeat(Primitive::sync, turnaround_dwords_);

  const Time duration = from_ns(static_cast<double>(frame_dwords_) * dword_ns_);
  if (payload_) return {duration, receiver_.fis()};
  return {duration, damaged ? std::nullopt : std::optional(fis)};
}

bool Wire::add_noise(std::span<uint32_t> frame) {
  const uint64_t bits = frame.size() * 32;
  const bool damaged = clean_bits_ < bits;
  for (; clean_bits_ < bits; clean_bits_ += 1 + draw_clean_bits()) {
    frame[clean_bits_ / 32] ^= 1U << clean_bits_ % 32;
    ++flipped_bits_;
  }
  clean_bits_ -= bits;
  return damaged;
}

// The gaps between independent errors are geometric.
uint64_t Wire::draw_clean_bits() {
  constexpr double kNever = 1e19;
  const double uniform = static_cast<double>((noise_() >> 11) + 1) * 0x1p-53;
  const double bits = bit_error_rate_ > 0 ? std::log(uniform) / std::log1p(-bit_error_rate_) : kNever;
  return static_cast<uint64_t>(std::min(bits, kNever));
}

// The drive's buffer is slower than the wire. When the FIFO between them is full (or empty, for a read), the drive says
// HOLD until half of it is back.
void Wire::send_held(std::span<const uint32_t> frame, Direction direction) {
  const double aligns_per_dword = static_cast<double>(kAlignDwords) / kDwordsBetweenAligns;
  const double drain = std::min(drain_per_dword_ * (1 + aligns_per_dword), 0.999999);
  while (true) {
    const auto room = static_cast<uint64_t>(std::max(0.0, fifo_dwords_ - backlog_dwords_) / (1 - drain));
    const uint32_t burst = std::min<uint64_t>(room, frame.size());
    send(Primitive::none, burst, frame.data());
    backlog_dwords_ += burst * (1 - drain);
    frame = frame.subspan(burst);
    if (frame.empty()) return;

    const auto pause = static_cast<uint32_t>(std::ceil(fifo_dwords_ / 2 / drain));
    if (direction == Direction::to_drive) receiver_.hold();
    repeat(direction == Direction::to_drive ? Primitive::holda : Primitive::hold, pause);
    backlog_dwords_ -= pause * drain;
    held_dwords_ += pause;
  }
}

// After two equal primitives, CONT and filler stand for the rest.
void Wire::repeat(Primitive primitive, uint32_t dwords) {
  send(primitive, std::min(dwords, 2U));
  if (dwords > 2) send(Primitive::cont, dwords - 2);
}

// With no payload there is nothing to receive, and the ALIGNs need only be counted.
void Wire::send(Primitive primitive, uint32_t dwords, const uint32_t* data) {
  if (!payload_) {
    const uint32_t pairs = (dwords + kDwordsBetweenAligns - 1 - std::min(until_align_, dwords)) / kDwordsBetweenAligns;
    frame_dwords_ += dwords + pairs * kAlignDwords;
    until_align_ += pairs * kDwordsBetweenAligns - dwords;
    return;
  }
  while (dwords > 0) {
    if (until_align_ == 0) {
      deliver(Primitive::align, kAlignDwords, nullptr);
      until_align_ = kDwordsBetweenAligns;
    }
    const uint32_t run = std::min(dwords, until_align_);
    deliver(primitive, run, data);
    if (data != nullptr) data += run;
    until_align_ -= run;
    dwords -= run;
  }
}

void Wire::deliver(Primitive primitive, uint32_t dwords, const uint32_t* data) {
  frame_dwords_ += dwords;
  if (data != nullptr) {
    receiver_.take({data, dwords});
  } else {
    receiver_.take(primitive);
  }
  if (tap_) tap_({primitive, receiver_.answer(), dwords});
}

}  // namespace hwfs::device::sata
