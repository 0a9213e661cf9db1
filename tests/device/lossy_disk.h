#pragma once

#include <memory>
#include <random>
#include <ranges>
#include <string>
#include <vector>

#include "device/device.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {

// A disk whose power can be cut. Devices come and go; the platter stays.
class LossyDisk {
 public:
  std::unique_ptr<device::Device> attach() { return std::make_unique<Port>(*this); }

  // Once so many more writes and flushes have been made, all requests fail.
  void fail_after(uint64_t changes) { changes_left_ = changes; }

  // Each write since the last flush stays whole, goes, or turns every 4 KiB sector that it touches to garbage.
  void cut_power(std::mt19937_64& random) {
    const uint64_t loss_percent = std::array{0, 2, 30, 100}[random() % 4];
    for (const Write& write : std::views::reverse(unflushed_)) put(write.offset, write.before);
    for (const Write& write : unflushed_) {
      if (random() % 100 >= loss_percent) {
        put(write.offset, write.after);
      } else if (random() % 2 == 0) {
        const uint64_t begin = round_down(write.offset, kSectorBytes);
        const uint64_t end = std::min(round_up(write.offset + write.after.size(), kSectorBytes), contents_.size());
        put(begin, random_bytes(end - begin, random()));
      }
    }
    unflushed_.clear();
    changes_left_ = UINT64_MAX;
  }

 private:
  static constexpr uint64_t kSectorBytes = 4 * kKiB;

  struct Write {
    uint64_t offset;
    std::string before;
    std::string after;
  };

  class Port final : public device::ImmediateDevice {
   public:
    explicit Port(LossyDisk& disk) : disk_(disk) {}
    device::Geometry geometry() const override { return {disk_.contents_.size(), kQueueDepth}; }
    void grow(uint64_t size_bytes) override { disk_.contents_.resize(size_bytes); }

   private:
    int perform(const device::Request& request) override { return disk_.perform(request); }

    LossyDisk& disk_;
  };

  void put(uint64_t offset, const std::string& bytes) { contents_.replace(offset, bytes.size(), bytes); }

  int perform(const device::Request& request) {
    if (changes_left_ == 0) return EIO;
    const std::string before = contents_.substr(request.offset_bytes, request.length_bytes);
    if (request.operation == device::Operation::read) {
      copy_bytes(text_bytes(before), request.into);
      return 0;
    }
    --changes_left_;
    if (request.operation == device::Operation::flush) unflushed_.clear();
    if (request.operation == device::Operation::write) {
      unflushed_.push_back({request.offset_bytes, before, std::string(as_text(request.from))});
      put(request.offset_bytes, unflushed_.back().after);
    }
    return 0;
  }

  std::string contents_;
  std::vector<Write> unflushed_;
  uint64_t changes_left_ = UINT64_MAX;
};

}  // namespace hwfs::test
