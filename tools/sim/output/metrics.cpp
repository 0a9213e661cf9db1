#include <algorithm>

#include "tools/sim/output/reports.h"

namespace hwfs::sim {
namespace {

using Value = std::optional<double>;

template <class Number>
Value when(bool condition, Number number) {
  return condition ? Value(static_cast<double>(number)) : std::nullopt;
}

bool has_engine(const Outcome& run) { return !run.experiment.raw; }
bool has_requests(const Outcome& run) { return run.latency.count > 1; }
FlashCounts flash(const Outcome& run) { return run.flash.value_or(FlashCounts{}); }
bool writes_flash(const Outcome& run) { return flash(run).host_bytes > 0; }

constexpr std::array kMetrics = {
    Metric{"seconds", "time (ms)", 1e3, [](const Outcome& run) { return Value(run.seconds); }},
    Metric{"bytes", "", 1, [](const Outcome& run) { return when(true, run.bytes); }},
    Metric{"mb_per_s", "MB/s", 1, [](const Outcome& run) { return Value(run.mb_per_s()); }},
    Metric{"requests_per_second", "requests/s", 1,
           [](const Outcome& run) { return when(has_requests(run), run.requests_per_second()); }},
    Metric{"efficiency", "efficiency (%)", 100,
           [](const Outcome& run) { return when(has_engine(run), run.efficiency()); }},
    Metric{"block_rams", "block RAMs", 1, [](const Outcome& run) { return when(has_engine(run), run.block_rams); }},
    Metric{"mean_latency_seconds", "mean latency (us)", 1e6,
           [](const Outcome& run) { return when(has_requests(run), run.latency.mean_seconds); }},
    Metric{"median_latency_seconds", "", 1,
           [](const Outcome& run) { return when(has_requests(run), run.latency.median_seconds); }},
    Metric{"p99_latency_seconds", "99% latency (us)", 1e6,
           [](const Outcome& run) { return when(has_requests(run), run.latency.p99_seconds); }},
    Metric{"engine_seconds", "", 1,
           [](const Outcome& run) { return when(has_engine(run), run.breakdown.engine_seconds); }},
    Metric{"device_seconds", "", 1, [](const Outcome& run) { return Value(run.breakdown.device_seconds); }},
    Metric{"write_amplification", "write amplification", 1,
           [](const Outcome& run) { return when(writes_flash(run), flash(run).write_amplification()); }},
    Metric{"pages_copied", "", 1, [](const Outcome& run) { return when(writes_flash(run), flash(run).pages_copied); }},
    Metric{"erases_per_block", "erases per block", 1,
           [](const Outcome& run) { return when(writes_flash(run), flash(run).erases_per_block()); }},
};

}  // namespace

std::span<const Metric> metrics() { return kMetrics; }

std::vector<Metric> metrics_shown(const Sweep& sweep) {
  std::vector<Metric> shown;
  for (const Metric& metric : kMetrics) {
    const auto has_value = [&](const SweepPoint& point) { return metric.of(point.outcome).value_or(0) != 0; };
    if (!metric.label.empty() && std::ranges::any_of(sweep.points, has_value)) shown.push_back(metric);
  }
  return shown;
}

}  // namespace hwfs::sim
