// The input is read as a FIS, as the contents of a frame, as what a link's receiver hears, and as an identity sector.
#include <numeric>

#include "device/sata/frame.h"
#include "device/sata/identity.h"
#include "tests/fuzz/fuzz.h"

namespace hwfs::fuzz {
namespace {

using namespace device::sata;
using Dwords = std::vector<uint32_t>;

Dwords encoded(const Fis& fis) {
  Dwords dwords(length_dwords(fis));
  encode_fis(fis, dwords);
  return dwords;
}

void decode_and_encode(const Dwords& dwords) {
  const std::optional<Fis> fis = decode_fis(dwords);
  if (!fis) return;
  const Dwords again = encoded(*fis);
  const size_t ignored = std::holds_alternative<Data>(*fis) ? 1 : 0;  // Its first dword has reserved bits.
  require(std::ranges::equal(std::span(again).subspan(ignored), std::span(dwords).subspan(ignored)));
  if (const auto* command = std::get_if<RegisterToDrive>(&*fis)) {
    require(command->tag() < kTags && command->sectors() > 0 && command->sector() >> kAddressBits == 0);
  }
}

void send_in_a_frame(const Dwords& dwords) {
  if (dwords.empty() || dwords.size() > kMaxFisDwords) return;
  Dwords frame = dwords;
  frame.push_back(0);
  seal_frame(frame);
  FrameReceiver receiver;
  receiver.take(Primitive::x_rdy);
  receiver.take(Primitive::sof);
  receiver.take(frame);
  receiver.take(Primitive::eof);
  require(receiver.fis().has_value() == decode_fis(dwords).has_value());
}

// A dword whose first byte is that of a control character counts as a primitive.
void hear(const Dwords& dwords) {
  FrameReceiver receiver;
  for (const uint32_t& dword : dwords) {
    if ((dword & 0xFF) == 0x7C || (dword & 0xFF) == 0xBC) {
      receiver.take(Primitive{dword});
    } else {
      receiver.take(std::span(&dword, 1));
    }
  }
}

void identify(ConstBytes input) {
  auto sector = take<std::array<uint8_t, kSectorBytes>>(input);
  sector.back() = static_cast<uint8_t>(-std::accumulate(sector.begin(), sector.end() - 1, 0));
  if (const auto identity = decode_identity(bytes_of(sector))) {
    require(identity->queue_depth >= 1 && identity->queue_depth <= kTags);
  }
}

}  // namespace

std::vector<std::string> seeds() {
  std::vector<std::string> all;
  const auto add = [&](const Dwords& dwords) { all.emplace_back(as_text(std::as_bytes(std::span(dwords)))); };
  const ByteVector payload(kMaxDataBytes);
  for (const Fis& fis : std::initializer_list<Fis>{RegisterToDrive::transfer(Command::read_fpdma_queued, 1, 8, 3),
                                                   RegisterToHost{}, DmaActivate{}, DmaSetup{}, PioSetup{},
                                                   SetDeviceBits{}, Data{payload, kMaxDataBytes}}) {
    Dwords frame = encoded(fis);
    add(frame);
    frame.push_back(0);
    seal_frame(frame);
    frame.insert(frame.begin(), {static_cast<uint32_t>(Primitive::x_rdy), static_cast<uint32_t>(Primitive::sof)});
    frame.push_back(static_cast<uint32_t>(Primitive::eof));
    add(frame);
  }
  Dwords sector(kSectorBytes / 4);
  encode_identity({"model", 1000, kTags, 2, true}, std::as_writable_bytes(std::span(sector)));
  add(sector);
  return all;
}

void run(ConstBytes input) {
  Dwords dwords(input.size() / 4);
  copy_bytes(input.first(4 * dwords.size()), std::as_writable_bytes(std::span(dwords)));
  decode_and_encode(dwords);
  send_in_a_frame(dwords);
  hear(dwords);
  identify(input);
}

}  // namespace hwfs::fuzz
