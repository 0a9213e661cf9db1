#include "tests/power_cuts/disks.h"

#include <utility>

#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

constexpr uint64_t kTearBytes = 512;

enum class Harm { missing, torn_once, torn_everywhere, garbage };

void garble_sectors(const Change& write, uint64_t sector_bytes, MemoryImage& image, Random& random) {
  const uint64_t begin = round_down(write.offset_bytes, sector_bytes);
  const uint64_t end = std::min(round_up(write.offset_bytes + write.bytes->size(), sector_bytes), image.size_bytes());
  image.write(begin, text_bytes(random_bytes(end - begin, random())));
}

void write_harmed(const Change& write, Harm harm, uint64_t sector_bytes, MemoryImage& image, Random& random) {
  const ConstBytes bytes = text_bytes(*write.bytes);
  if (harm == Harm::missing) return;
  if (harm == Harm::garbage) return garble_sectors(write, sector_bytes, image, random);
  const uint64_t tear = random() % bytes.size();
  for (uint64_t done = 0; done < bytes.size();) {
    const uint64_t length = std::min(bytes.size() - done, kTearBytes - (write.offset_bytes + done) % kTearBytes);
    const bool lands = harm == Harm::torn_once ? done + length <= tear : random() % 2 == 0;
    if (lands) image.write(write.offset_bytes + done, bytes.subspan(done, length));
    done += length;
  }
}

}  // namespace

void Disks::apply(const Change& change) {
  if (change.bytes) return unflushed_.push_back(change);
  if (change.grown_bytes > 0) {
    sizes_bytes_[change.disk] = std::max(sizes_bytes_[change.disk], change.grown_bytes);
    return;
  }
  durable_[change.disk].grow(sizes_bytes_[change.disk]);
  size_t writes_left = std::ranges::count(unflushed_, change.disk, &Change::disk);
  for (Change& write : std::exchange(unflushed_, {})) {
    if (write.disk != change.disk || writes_left-- <= change.later_writes) {
      unflushed_.push_back(std::move(write));
    } else if (!change.flush_failed) {
      durable_[write.disk].write(write.offset_bytes, text_bytes(*write.bytes));
    }
  }
}

MemoryImage Disks::contents(size_t disk) const {
  MemoryImage image = durable_[disk];
  image.grow(sizes_bytes_[disk]);
  for (const Change& write : unflushed_) {
    if (write.disk == disk) image.write(write.offset_bytes, text_bytes(*write.bytes));
  }
  return image;
}

void Disks::swap_for_spare(size_t disk) {
  std::erase_if(unflushed_, [&](const Change& write) { return write.disk == disk; });
  durable_[disk] = {};
  sizes_bytes_[disk] = 0;
  spares.set(disk);
}

Disks Disks::after_power_cut(Random& random) const {
  Disks after(count(), sector_bytes_);
  after.durable_ = durable_;
  after.unplugged = unplugged;
  after.spares = spares;
  for (size_t disk = 0; disk < count(); ++disk) {
    MemoryImage& image = after.durable_[disk];
    if (image.size_bytes() < sizes_bytes_[disk] && random() % 2 == 0) image.grow(sizes_bytes_[disk]);
    after.sizes_bytes_[disk] = image.size_bytes();
  }
  // Even odds would seldom give the cuts that show a missing flush: one write harmed among many, or one spared.
  const uint64_t writes = unflushed_.size() + 1;
  const uint64_t harmed = std::array{uint64_t{1}, writes / 2, writes - 1, writes}[random() % 4];
  const bool only_loses = random() % 4 == 0;
  for (const Change& write : unflushed_) {
    MemoryImage& image = after.durable_[write.disk];
    if (write.offset_bytes + write.bytes->size() > image.size_bytes()) continue;
    if (random() % writes >= harmed) {
      image.write(write.offset_bytes, text_bytes(*write.bytes));
    } else {
      write_harmed(write, only_loses ? Harm::missing : static_cast<Harm>(random() % 4), sector_bytes_, image, random);
    }
  }
  return after;
}

}  // namespace hwfs::test
