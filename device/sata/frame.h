// A frame is a FIS and its CRC, scrambled, between the primitives SOF and EOF.
#pragma once

#include "device/sata/fis.h"

namespace hwfs::device::sata {

enum class Primitive : uint32_t {
  none = 0,  // Data, in a trace.
  align = 0x7B4A4ABC,
  sync = 0xB5B5957C,
  x_rdy = 0x5757B57C,
  r_rdy = 0x4A4A957C,
  sof = 0x3737B57C,
  eof = 0xD5D5B57C,
  r_ip = 0x5555B57C,
  r_ok = 0x3535B57C,
  r_err = 0x5656B57C,
  wtrm = 0x5858B57C,
  hold = 0xD5D5AA7C,
  holda = 0x9595AA7C,
  cont = 0x9999AA7C,
};

constexpr uint32_t kMaxFrameDwords = kMaxFisDwords + 1;
using FrameBuffer = std::array<uint32_t, kMaxFrameDwords>;

uint32_t frame_crc(std::span<const uint32_t> dwords);

// From the start of a frame. Doing it twice undoes it.
void scramble(std::span<uint32_t> dwords);

// Turns the FIS in all but the last dword into what goes on the wire.
void seal_frame(std::span<uint32_t> frame);

// The receiving half of a link layer. It is shown what arrives, and says what it sends back meanwhile.
class FrameReceiver {
 public:
  void take(Primitive primitive);
  void take(std::span<const uint32_t> data);

  // Its buffer is full: it answers HOLD until data comes again.
  void hold() { answer_ = Primitive::hold; }

  Primitive answer() const { return answer_; }

  // The last frame's FIS, if it was answered with R_OK.
  const std::optional<Fis>& fis() const { return fis_; }

 private:
  void check_frame();

  Primitive answer_ = Primitive::sync;
  FrameBuffer frame_{};
  size_t dwords_ = 0;  // Past the buffer's size if the frame is too long.
  std::optional<Fis> fis_;
};

}  // namespace hwfs::device::sata
