#include "tools/sim/output/figures.h"

#include <algorithm>

namespace hwfs::sim {
namespace {

using Value = std::optional<double>;
using Run = const Outcome&;

template <class Number>
Value when(bool condition, Number number) {
  return condition ? Value(static_cast<double>(number)) : std::nullopt;
}

bool has_engine(Run run) { return !run.experiment.raw; }
bool has_requests(Run run) { return run.latency.count > 1; }
FlashCounts flash(Run run) { return run.flash.value_or(FlashCounts{}); }
bool writes_flash(Run run) { return flash(run).host_bytes > 0; }

constexpr std::array kFigures = {
    Figure{"seconds", "time (ms)", 1e3, [](Run run) { return Value(run.seconds); }},
    Figure{"bytes", "", 1, [](Run run) { return when(true, run.bytes); }},
    Figure{"mb_per_s", "MB/s", 1, [](Run run) { return Value(run.mb_per_s()); }},
    Figure{"requests_per_second", "requests/s", 1,
           [](Run run) { return when(has_requests(run), run.requests_per_second()); }},
    Figure{"efficiency", "efficiency (%)", 100, [](Run run) { return when(has_engine(run), run.efficiency()); }},
    Figure{"block_rams", "block RAMs", 1, [](Run run) { return when(has_engine(run), run.block_rams); }},
    Figure{"mean_latency_seconds", "mean latency (us)", 1e6,
           [](Run run) { return when(has_requests(run), run.latency.mean_seconds); }},
    Figure{"median_latency_seconds", "", 1,
           [](Run run) { return when(has_requests(run), run.latency.median_seconds); }},
    Figure{"p99_latency_seconds", "99% latency (us)", 1e6,
           [](Run run) { return when(has_requests(run), run.latency.p99_seconds); }},
    Figure{"engine_seconds", "", 1, [](Run run) { return when(has_engine(run), run.breakdown.engine_seconds); }},
    Figure{"device_seconds", "", 1, [](Run run) { return Value(run.breakdown.device_seconds); }},
    Figure{"write_amplification", "write amplification", 1,
           [](Run run) { return when(writes_flash(run), flash(run).write_amplification()); }},
    Figure{"pages_copied", "", 1, [](Run run) { return when(writes_flash(run), flash(run).pages_copied); }},
    Figure{"erases_per_block", "erases per block", 1,
           [](Run run) { return when(writes_flash(run), flash(run).erases_per_block()); }},
};

}  // namespace

std::span<const Figure> figures() { return kFigures; }

std::vector<Figure> figures_shown(const Sweep& sweep) {
  std::vector<Figure> shown;
  for (const Figure& figure : kFigures) {
    const auto has_value = [&](const SweepPoint& point) { return figure.of(point.outcome).value_or(0) != 0; };
    if (!figure.label.empty() && std::ranges::any_of(sweep.points, has_value)) shown.push_back(figure);
  }
  return shown;
}

}  // namespace hwfs::sim
