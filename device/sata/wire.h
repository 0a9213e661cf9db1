// One frame's passage over the cable: the handshake, the data, flow control, ALIGNs and noise.
//
// Dwords travel in runs and are counted, and the count is the time. Without payload nothing is encoded, and the count
// and the errors are the same.
#pragma once

#include <functional>
#include <random>

#include "device/sata/frame.h"
#include "device/sata/sata_parameters.h"
#include "device/time/time.h"

namespace hwfs::device::sata {

enum class Direction { to_drive, to_host };

class Wire {
 public:
  // A run of equal primitives, or of data, and what the other end sent meanwhile.
  struct Repeated {
    Primitive sent;
    Primitive answer;
    uint32_t dwords;
  };
  using Tap = std::function<void(const Repeated&)>;

  struct Passage {
    Time duration;
    std::optional<Fis> arrived;  // Nothing after R_ERR. It lasts until the next frame.
  };

  Wire(const SataParameters& parameters, uint32_t generation, bool payload);

  // `idle` is how long the wire has rested since the last frame.
  Passage carry(const Fis& fis, Direction direction, Time idle);

  void set_tap(Tap tap) { tap_ = std::move(tap); }
  uint64_t held_dwords() const { return held_dwords_; }
  uint64_t flipped_bits() const { return flipped_bits_; }

 private:
  bool add_noise(std::span<uint32_t> frame);
  uint64_t draw_clean_bits();
  void send_held(std::span<const uint32_t> frame, Direction direction);
  void repeat(Primitive primitive, uint32_t dwords);
  void send(Primitive primitive, uint32_t dwords, const uint32_t* data = nullptr);
  void deliver(Primitive primitive, uint32_t dwords, const uint32_t* data);

  bool payload_;
  double dword_ns_;
  uint32_t turnaround_dwords_;
  double fifo_dwords_;
  double drain_per_dword_;  // What the drive's buffer takes or gives, in the time of one dword.
  double bit_error_rate_;
  std::mt19937_64 noise_;

  FrameBuffer frame_{};
  FrameReceiver receiver_;
  Tap tap_;
  uint64_t frame_dwords_ = 0;
  uint32_t until_align_;
  double backlog_dwords_ = 0;
  uint64_t clean_bits_;
  uint64_t held_dwords_ = 0;
  uint64_t flipped_bits_ = 0;
};

}  // namespace hwfs::device::sata
