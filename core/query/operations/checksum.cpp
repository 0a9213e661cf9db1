// The CRC-32C of the range.
#include "core/query/operation.h"
#include "device/base/crc32c.h"

namespace hwfs::query {
namespace {

// A product of polynomials, modulo the CRC's. The highest bit holds x^0.
uint32_t multiply(uint32_t left, uint32_t right) {
  uint32_t product = 0;
  for (; left != 0; left <<= 1, right = right >> 1 ^ ((right & 1) != 0 ? 0x82F63B78 : 0)) {
    if (left >> 31 != 0) product ^= right;
  }
  return product;
}

class Checksum final : public Operation {
 public:
  void take(ConstBytes bytes) override { crc_ = crc32c(bytes, crc_); }

  // Each zero byte multiplies the remainder by x^8.
  void take_zeros(uint64_t count) override {
    for (uint32_t power = 1U << (31 - 8); count != 0; count >>= 1, power = multiply(power, power)) {
      if ((count & 1) != 0) crc_ = ~multiply(~crc_, power);
    }
  }

  std::string report() const override { return fmt::format("crc32c={:08x}\n", crc_); }

 private:
  uint32_t crc_ = 0;
};

std::unique_ptr<Operation> start(const Instruction& /*instruction*/) { return std::make_unique<Checksum>(); }

}  // namespace

extern const OperationKind checksum_operation{"checksum", false, start};

}  // namespace hwfs::query
