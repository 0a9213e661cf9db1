#include "device/sata/identity.h"

#include <numeric>

namespace hwfs::device::sata {
namespace {

// Byte offsets of the standard's 16-bit words.
constexpr size_t word(size_t number) { return 2 * number; }
constexpr size_t kModel = word(27);
constexpr size_t kCapabilities = word(49);
constexpr size_t kQueueDepth = word(75);
constexpr size_t kSataCapabilities = word(76);
constexpr size_t kFeaturesSupported = word(82);
constexpr size_t kCommandsSupported = word(83);
constexpr size_t kFeaturesEnabled = word(85);
constexpr size_t kSectors = word(100);
constexpr size_t kDataSetManagement = word(169);
constexpr size_t kIntegrity = word(255);

constexpr size_t kModelBytes = 40;
constexpr uint16_t kDmaAndLba = 0x0300;
constexpr uint16_t kNcq = 0x0100;
constexpr uint16_t kGenerations = 0x000E;
constexpr uint16_t kWriteCache = 0x0020;
constexpr uint16_t kLba48AndFlushExt = 0x6400;
constexpr uint8_t kSignature = 0xA5;

uint8_t sum_of(ConstBytes bytes) {
  return std::accumulate(bytes.begin(), bytes.end(), uint8_t{0},
                         [](uint8_t sum, std::byte one) { return sum + std::to_integer<uint8_t>(one); });
}

}  // namespace

void encode_identity(const Identity& identity, Bytes sector) {
  zero_bytes(sector);
  // Text has the two letters of each word swapped.
  for (size_t i = 0; i < kModelBytes; ++i) {
    store(sector, kModel + (i ^ 1), i < identity.model.size() ? identity.model[i] : ' ');
  }
  store(sector, kCapabilities, kDmaAndLba);
  store<uint16_t>(sector, kQueueDepth, identity.queue_depth - 1);
  store<uint16_t>(sector, kSataCapabilities, (identity.queue_depth > 1 ? kNcq : 0) | ((2U << identity.generation) - 2));
  store(sector, kFeaturesSupported, kWriteCache);
  store(sector, kCommandsSupported, kLba48AndFlushExt);
  store<uint16_t>(sector, kFeaturesEnabled, identity.write_cache ? kWriteCache : 0);
  store(sector, kSectors, identity.sectors);
  store<uint16_t>(sector, kDataSetManagement, identity.trim ? 1 : 0);
  store(sector, kIntegrity, kSignature);
  store<uint8_t>(sector, kIntegrity + 1, -sum_of(sector));
}

std::optional<Identity> decode_identity(ConstBytes sector) {
  if (sector.size() != kSectorBytes || load<uint8_t>(sector, kIntegrity) != kSignature || sum_of(sector) != 0) {
    return std::nullopt;
  }
  Identity identity;
  for (size_t i = 0; i < kModelBytes; ++i) identity.model += load<char>(sector, kModel + (i ^ 1));
  identity.model.erase(identity.model.find_last_not_of(' ') + 1);
  const auto sata = load<uint16_t>(sector, kSataCapabilities);
  identity.sectors = load<uint64_t>(sector, kSectors) & ((uint64_t{1} << kAddressBits) - 1);
  identity.queue_depth = (sata & kNcq) != 0 ? load<uint16_t>(sector, kQueueDepth) % kTags + 1 : 1;
  identity.generation = std::bit_width<uint32_t>((sata & kGenerations) >> 1);
  identity.trim = (load<uint16_t>(sector, kDataSetManagement) & 1) != 0;
  identity.write_cache = (load<uint16_t>(sector, kFeaturesEnabled) & kWriteCache) != 0;
  return identity;
}

}  // namespace hwfs::device::sata
