#include "tools/sim/preparation.h"

#include <cmath>

#include "device/sparse_array.h"
#include "tools/sim/flash_counts.h"
#include "tools/sim/offsets.h"

namespace hwfs::sim {
namespace {

using device::Operation;

constexpr uint32_t kDepth = 4;

// The drive is steady when a round's amplification is this close to the last's.
constexpr double kSteadyChange = 0.01;
constexpr int kMostRounds = 40;

// Under uniform writes a drive reaches steady state as garbage collection goes round it, so a round need only program
// each page once. Under a skew the cold pages set the pace, and they move only when the host writes them.
uint64_t round_bytes(uint64_t device_bytes, Skew skew, double amplification) {
  const bool is_uniform = skew.request_share == skew.address_share;
  return static_cast<uint64_t>(static_cast<double>(device_bytes) / std::max(2.0, is_uniform ? amplification : 0));
}

void age(Bench& bench, RequestDriver& driver, uint64_t page_bytes) {
  const Experiment& experiment = bench.experiment();
  const uint64_t device_bytes = bench.device().geometry().size_bytes;
  const Skew skew = experiment.raw ? experiment.skew : Skew{};
  // A different seed from the run's, or the run would rewrite pages in the order in which they were last written.
  Offsets offsets(Order::random, device_bytes, page_bytes, skew, ~experiment.seed);
  double last_amplification = 0;
  for (int round = 1; round <= kMostRounds; ++round) {
    const uint64_t size_bytes = round == 1 ? device_bytes / 8 : round_bytes(device_bytes, skew, last_amplification);
    bench.prepare(fmt::format("ageing, round {}", round), size_bytes);
    const FlashCounts before = *count_flash(bench.device());
    for (uint64_t done = 0; done < size_bytes; done += page_bytes) {
      driver.issue({Operation::write, offsets.next(), page_bytes});
    }
    driver.drain();
    const FlashCounts counts = count_flash(bench.device())->since(before);
    const double amplification = counts.write_amplification();
    if (before.erases > 0 && std::abs(amplification - last_amplification) <= kSteadyChange * amplification) return;
    last_amplification = amplification;
  }
  bench.outcome().notes.push_back(
      fmt::format("the write amplification was still changing after {} rounds of ageing", kMostRounds));
}

}  // namespace

void precondition(Bench& bench) {
  if (!bench.experiment().precondition) return;
  const uint64_t page_bytes = flash_page_bytes(bench.device());
  if (page_bytes == 0) {
    bench.outcome().notes.emplace_back("the system has no flash, so --precondition changed nothing");
    return;
  }
  const uint64_t device_bytes = bench.device().geometry().size_bytes;
  RequestDriver driver(bench, kDepth);
  bench.prepare("filling", device_bytes);
  driver.issue({Operation::write, 0, device_bytes});
  age(bench, driver, page_bytes);
  driver.flush();
}

void write_what_is_read(Bench& bench, const Load& load) {
  const uint64_t page_bytes = flash_page_bytes(bench.device());
  if (page_bytes == 0 || bench.experiment().precondition) return;
  const uint64_t device_bytes = bench.device().geometry().size_bytes;
  device::SparseArray<uint64_t> is_read;  // A bit for each page.
  uint64_t pages = 0;
  load([&](const Io& io) {
    if (io.operation != Operation::read) return;
    const uint64_t end = divide_up(io.offset_bytes + io.length_bytes, page_bytes);
    for (uint64_t page = io.offset_bytes / page_bytes; page < end; ++page) {
      uint64_t& word = is_read.edit(page / 64);
      pages += ~word >> page % 64 & 1;
      word |= uint64_t{1} << page % 64;
    }
  });
  if (pages == 0) return;

  bench.prepare("writing what will be read", pages * page_bytes);
  RequestDriver driver(bench, kDepth);
  for (uint64_t index = 0; pages > 0; ++index) {
    for (uint64_t word = is_read.get(index); word != 0;) {
      const int first = std::countr_zero(word);
      const int count = std::countr_one(word >> first);
      const uint64_t offset_bytes = (index * 64 + first) * page_bytes;
      driver.issue({Operation::write, offset_bytes, std::min(count * page_bytes, device_bytes - offset_bytes)});
      word &= word + (uint64_t{1} << first);
      pages -= count;
    }
  }
  driver.flush();
}

}  // namespace hwfs::sim
