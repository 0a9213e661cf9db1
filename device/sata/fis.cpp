#include "device/sata/fis.h"

namespace hwfs::device::sata {
namespace {

template <class Fixed, class... Others>
std::optional<Fis> decode_fixed(ConstBytes bytes) {
  if (load<uint8_t>(bytes) == Fixed{}.type && bytes.size() == sizeof(Fixed)) return load<Fixed>(bytes);
  if constexpr (sizeof...(Others) > 0) return decode_fixed<Others...>(bytes);
  return std::nullopt;
}

}  // namespace

RegisterToDrive RegisterToDrive::transfer(Command command, uint64_t sector, uint32_t sectors, uint32_t tag) {
  RegisterToDrive fis{.command = command};
  for (size_t i = 0; i < 3; ++i) {
    fis.address_low[i] = static_cast<uint8_t>(sector >> (8 * i));
    fis.address_high[i] = static_cast<uint8_t>(sector >> (8 * i + 24));
  }
  fis.count = static_cast<uint16_t>(is_queued(command) ? tag << 3 : sectors);
  if (is_queued(command)) {
    fis.features_low = static_cast<uint8_t>(sectors);
    fis.features_high = static_cast<uint8_t>(sectors >> 8);
  }
  return fis;
}

uint64_t RegisterToDrive::sector() const {
  uint64_t sector = 0;
  for (size_t i = 0; i < 3; ++i) sector |= (uint64_t{address_high[i]} << 24 | address_low[i]) << (8 * i);
  return sector;
}

uint32_t RegisterToDrive::sectors() const {
  const uint32_t sectors = is_queued(command) ? features_high << 8 | features_low : count;
  return sectors == 0 ? 65536 : sectors;
}

Data Data::piece(ConstBytes buffer, uint32_t done_bytes, uint32_t total_bytes) {
  const uint32_t length = std::min(total_bytes - done_bytes, kMaxDataBytes);
  return {buffer.empty() ? buffer : buffer.subspan(done_bytes, length), length};
}

uint32_t length_dwords(const Fis& fis) {
  if (const auto* data = std::get_if<Data>(&fis)) return 1 + data->length_bytes / 4;
  return std::visit([](const auto& fixed) -> uint32_t { return sizeof(fixed) / 4; }, fis);
}

void encode_fis(const Fis& fis, std::span<uint32_t> dwords) {
  const Bytes bytes = std::as_writable_bytes(dwords);
  std::visit(
      [&]<class Type>(const Type& one) {
        if constexpr (std::is_same_v<Type, Data>) {
          dwords[0] = Data::kType;
          copy_bytes(one.bytes, bytes.subspan(4));
        } else {
          store(bytes, 0, one);
        }
      },
      fis);
}

std::optional<Fis> decode_fis(std::span<const uint32_t> dwords) {
  if (dwords.empty() || dwords.size() > kMaxFisDwords) return std::nullopt;
  const ConstBytes bytes = std::as_bytes(dwords);
  if (load<uint8_t>(bytes) == Data::kType && dwords.size() > 1) {
    return Data{bytes.subspan(4), static_cast<uint32_t>(bytes.size() - 4)};
  }
  return decode_fixed<RegisterToDrive, RegisterToHost, DmaActivate, DmaSetup, PioSetup, SetDeviceBits>(bytes);
}

}  // namespace hwfs::device::sata
