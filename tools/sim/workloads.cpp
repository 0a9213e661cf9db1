#include "tools/sim/workloads.h"

#include <fmt/format.h>

#include <array>

#include "device/base/size.h"
#include "tools/sim/file_bench.h"
#include "tools/sim/flash_counts.h"
#include "tools/sim/offsets.h"
#include "tools/sim/preparation.h"

namespace hwfs::sim {
namespace {

using device::Operation;

constexpr uint64_t kRandomRequestBytes = 4 * kKiB;
constexpr uint64_t kRawSequentialRequestBytes = kMiB;

// The experiment's request size and span are settled. Only the last request can be short.
Load load_of(Experiment& experiment, Operation operation, Order order) {
  experiment.request_bytes = std::min({*experiment.request_bytes, *experiment.span_bytes, experiment.size_bytes});
  return [&experiment, operation, order](const std::function<void(const Io&)>& issue) {
    const uint64_t span_bytes = *experiment.span_bytes;
    Offsets offsets(order, span_bytes, *experiment.request_bytes, experiment.skew, experiment.seed);
    for (uint64_t left_bytes = experiment.size_bytes; left_bytes > 0;) {
      const uint64_t offset_bytes = offsets.next();
      const uint64_t length_bytes = std::min({*experiment.request_bytes, left_bytes, span_bytes - offset_bytes});
      issue({operation, offset_bytes, length_bytes});
      left_bytes -= length_bytes;
    }
  };
}

void transfer_raw(Bench& bench, Operation operation, Order order) {
  Experiment& experiment = bench.experiment();
  if (!experiment.request_bytes) experiment.request_bytes = experiment.block_bytes;
  experiment.block_bytes.reset();
  bench.open(experiment.span_bytes.value_or(experiment.size_bytes), experiment.request_bytes.value_or(0));
  const device::Geometry geometry = bench.device().geometry();
  if (experiment.span_bytes > geometry.size_bytes) {
    refuse(ENOSPC, "a span of {} does not fit the {} of {}; give a smaller one, or --set size=SIZE",
           format_size(*experiment.span_bytes), format_size(geometry.size_bytes), experiment.system);
  }
  experiment.span_bytes = experiment.span_bytes.value_or(geometry.size_bytes);
  experiment.request_bytes = experiment.request_bytes.value_or(
      order == Order::sequential ? kRawSequentialRequestBytes
                                 : std::max(kRandomRequestBytes, flash_page_bytes(bench.device())));
  experiment.queue_depth = bench.simulation().parameters().engine_queue_depth;
  const Load load = load_of(experiment, operation, order);
  precondition(bench);
  if (operation == Operation::read) write_what_is_read(bench, load);

  RequestDriver driver(bench, *experiment.queue_depth, &bench.begin_measuring(experiment.size_bytes));
  load([&](const Io& io) { driver.issue(io); });
  operation == Operation::write ? driver.flush() : driver.drain();
  bench.end_measuring();
}

void transfer_file(Bench& bench, Operation operation, Order order) {
  Experiment& experiment = bench.experiment();
  experiment.span_bytes = experiment.span_bytes.value_or(experiment.size_bytes);
  FileBench file(bench, *experiment.span_bytes);
  experiment.request_bytes = experiment.request_bytes.value_or(
      order == Order::sequential ? experiment.size_bytes : std::max(kRandomRequestBytes, *experiment.block_bytes));
  const Load load = load_of(experiment, operation, order);
  if (operation == Operation::read || order == Order::random) file.prepare_file();

  file.begin_measuring(experiment.size_bytes);
  file.open();
  load([&](const Io& io) {
    operation == Operation::read ? file.read(io.offset_bytes, io.length_bytes)
                                 : file.write(io.offset_bytes, io.length_bytes);
  });
  file.close();
  file.end_measuring();
}

template <Operation kOperation, Order kOrder>
void transfer(Bench& bench) {
  (bench.experiment().raw ? transfer_raw : transfer_file)(bench, kOperation, kOrder);
}

void delete_file(Bench& bench) {
  Experiment& experiment = bench.experiment();
  if (experiment.raw) refuse(EINVAL, "a raw device has no file to delete; leave out --raw");
  experiment.request_bytes = experiment.span_bytes = std::nullopt;
  FileBench file(bench, experiment.size_bytes);
  file.prepare_file();
  file.begin_measuring(experiment.size_bytes);
  file.open();
  file.remove();
  file.end_measuring();
  bench.outcome().uses_data_path = false;
}

// The host writes an instruction and reads the result. To search by itself, it would have made every request that the
// engine makes, and been sent the whole file.
void search_file(Bench& bench) {
  // In 32-bit words: the operation, four words, and two each for the name, the offset and the length; then a count and
  // four positions for each word, the done flag and the time.
  constexpr uint64_t kHostBytes = 4 * ((1 + 4 + 3 * 2) + (4 * 5 + 2));
  constexpr uint64_t kHostRequests = 2;
  const uint64_t size_bytes = bench.experiment().size_bytes;
  if (bench.experiment().raw) refuse(EINVAL, "a raw device has no file to search; leave out --raw");
  if (bench.experiment().rtl) refuse(EINVAL, "the core cannot search; leave out --rtl");
  FileBench file(bench, size_bytes);
  file.prepare_file();
  file.begin_measuring(size_bytes);
  const uint64_t reads_before = file.device_reads();
  file.open();
  file.scan();
  file.close();
  const uint64_t reads = file.device_reads() - reads_before;
  bench.simulation().run_engine(engine::cycles_to_move(kHostBytes));
  file.end_measuring();

  device::Statistics& details = bench.outcome().workload;
  details.add("host_bytes", kHostBytes);
  details.add("host_requests", kHostRequests);
  details.add("spared_bytes", size_bytes - std::min(size_bytes, kHostBytes));
  details.add("spared_requests", reads - std::min(reads, kHostRequests));
}

struct NamedWorkload {
  std::string_view name;
  Workload run;
};

constexpr std::array kWorkloads = {
    NamedWorkload{"seq-read", transfer<Operation::read, Order::sequential>},
    NamedWorkload{"seq-write", transfer<Operation::write, Order::sequential>},
    NamedWorkload{"rand-read", transfer<Operation::read, Order::random>},
    NamedWorkload{"rand-write", transfer<Operation::write, Order::random>},
    NamedWorkload{"delete", delete_file},
    NamedWorkload{"search", search_file},
};

}  // namespace

std::vector<std::string> workload_names() {
  std::vector<std::string> names;
  names.reserve(kWorkloads.size());
  for (const NamedWorkload& workload : kWorkloads) names.emplace_back(workload.name);
  return names;
}

Workload workload_named(const std::string& name) {
  const auto* found = std::ranges::find(kWorkloads, name, &NamedWorkload::name);
  if (found == kWorkloads.end()) {
    refuse(EINVAL, "--workload: '{}' is none of {}", name, fmt::join(workload_names(), ", "));
  }
  return found->run;
}

}  // namespace hwfs::sim
