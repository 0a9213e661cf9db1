// Frame information structures: all that a host and a drive say to each other, laid out as on the wire.
#pragma once

#include <array>
#include <optional>
#include <variant>

#include "device/base/bytes.h"

namespace hwfs::device::sata {

constexpr uint32_t kSectorBytes = 512;
constexpr uint32_t kTags = 32;
constexpr uint32_t kMaxDataBytes = 8192;  // In one FIS.
constexpr uint32_t kMaxFisDwords = 1 + kMaxDataBytes / 4;

enum class Command : uint8_t {
  data_set_management = 0x06,
  read_dma_ext = 0x25,
  write_dma_ext = 0x35,
  read_fpdma_queued = 0x60,
  write_fpdma_queued = 0x61,
  flush_cache_ext = 0xEA,
  identify_device = 0xEC,
  set_features = 0xEF,
};

constexpr bool is_queued(Command command) {
  return command == Command::read_fpdma_queued || command == Command::write_fpdma_queued;
}

constexpr uint8_t kFeatureTrim = 0x01;
constexpr uint8_t kFeatureCacheOn = 0x02;
constexpr uint8_t kFeatureCacheOff = 0x82;

// A TRIM's data is a list of 64-bit ranges: a count of sectors above a 48-bit address.
constexpr unsigned kAddressBits = 48;

constexpr uint8_t kStatusReady = 0x40;
constexpr uint8_t kStatusError = 0x01;
constexpr uint8_t kErrorAborted = 0x04;
constexpr uint8_t kErrorNoPlace = 0x10;  // IDNF
constexpr uint8_t kErrorMedium = 0x40;   // UNC
constexpr uint8_t kErrorLinkCrc = 0x80;  // ICRC

constexpr uint8_t kFlagToHost = 0x20;
constexpr uint8_t kFlagInterrupt = 0x40;
constexpr uint8_t kFlagCommand = 0x80;

struct RegisterToDrive {
  uint8_t type = 0x27;
  uint8_t flags = kFlagCommand;
  Command command{};
  uint8_t features_low = 0;
  std::array<uint8_t, 3> address_low{};
  uint8_t device = 0x40;  // Addresses are LBAs.
  std::array<uint8_t, 3> address_high{};
  uint8_t features_high = 0;
  uint16_t count = 0;
  std::array<uint8_t, 6> unused{};

  // An NCQ command has its sector count in the features field, and its tag in the count field.
  static RegisterToDrive transfer(Command command, uint64_t sector, uint32_t sectors, uint32_t tag);
  uint64_t sector() const;
  uint32_t sectors() const;
  uint32_t tag() const { return is_queued(command) ? count >> 3 & (kTags - 1) : 0; }
};

struct RegisterToHost {
  uint8_t type = 0x34;
  uint8_t flags = 0;
  uint8_t status = kStatusReady;
  uint8_t error = 0;
  std::array<uint8_t, 16> unused{};
};

struct DmaActivate {
  uint8_t type = 0x39;
  std::array<uint8_t, 3> unused{};
};

struct DmaSetup {
  uint8_t type = 0x41;
  uint8_t flags = 0;
  uint16_t unused_first = 0;
  uint32_t tag = 0;
  std::array<uint32_t, 3> unused_middle{};
  uint32_t length_bytes = 0;
  uint32_t unused_last = 0;
};

struct PioSetup {
  uint8_t type = 0x5F;
  uint8_t flags = kFlagToHost | kFlagInterrupt;
  uint8_t status = kStatusReady | 0x08;  // Data is waiting.
  std::array<uint8_t, 12> unused_first{};
  uint8_t ending_status = kStatusReady;
  uint16_t length_bytes = 0;
  uint16_t unused_last = 0;
};

struct SetDeviceBits {
  uint8_t type = 0xA1;
  uint8_t flags = kFlagInterrupt;
  uint8_t status = kStatusReady;
  uint8_t error = 0;
  uint32_t ended_tags = 0;
};

static_assert(sizeof(RegisterToDrive) == 20 && sizeof(RegisterToHost) == 20 && sizeof(DmaActivate) == 4);
static_assert(sizeof(DmaSetup) == 28 && sizeof(PioSetup) == 20 && sizeof(SetDeviceBits) == 8);

struct Data {
  static constexpr uint8_t kType = 0x46;

  ConstBytes bytes;  // Empty in a model without payload.
  uint32_t length_bytes = 0;

  // The next FIS of a transfer of `total_bytes` out of `buffer`.
  static Data piece(ConstBytes buffer, uint32_t done_bytes, uint32_t total_bytes);
};

using Fis = std::variant<RegisterToDrive, RegisterToHost, DmaActivate, DmaSetup, PioSetup, SetDeviceBits, Data>;

uint32_t length_dwords(const Fis& fis);

// `dwords` has exactly the FIS's length.
void encode_fis(const Fis& fis, std::span<uint32_t> dwords);

// Nothing if the type is unknown, or the length is wrong for it. A Data FIS points into `dwords`.
std::optional<Fis> decode_fis(std::span<const uint32_t> dwords);

}  // namespace hwfs::device::sata
