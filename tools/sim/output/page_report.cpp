#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "device/base/size.h"
#include "tools/sim/output/reports.h"
#include "tools/sim/trace/trace.h"

namespace hwfs::sim {
namespace {

using report::Table;

std::string format_number(double value) {
  return value >= 1000 ? fmt::format("{:.0f}", value) : fmt::format("{:.4g}", value);
}

std::string format_time(double seconds) {
  if (seconds >= 1 || seconds == 0) return format_number(seconds) + " s";
  if (seconds >= 1e-3) return format_number(seconds * 1e3) + " ms";
  return seconds >= 1e-6 ? format_number(seconds * 1e6) + " us" : format_number(seconds * 1e9) + " ns";
}

std::string percent(double part, double whole) { return fmt::format("{:.1f}%", 100 * device::share(part, whole)); }

Table summary_table(const Outcome& outcome) {
  Table table{{"Result", ""}, {}, 2};
  const auto add = [&](std::string name, std::string value) {
    table.rows.push_back({std::move(name), std::move(value)});
  };
  add("time", format_time(outcome.seconds));
  add("throughput", format_number(outcome.mb_per_s()) + " MB/s");
  if (outcome.latency.count > 1) add("requests a second", format_number(outcome.requests_per_second()));
  if (!outcome.experiment.raw) {
    if (outcome.uses_data_path) add("efficiency", percent(outcome.efficiency(), 1));
    add("block RAMs", std::to_string(outcome.block_rams));
  }
  for (auto [key, value] : outcome.workload.values) {
    std::ranges::replace(key, '_', ' ');
    add(key, std::visit([](const auto& plain) { return fmt::format("{}", plain); }, value));
  }
  if (const auto& flash = outcome.flash; flash && flash->host_bytes > 0) {
    add("write amplification", fmt::format("{:.3f}", flash->write_amplification()));
    add("pages copied", std::to_string(flash->pages_copied));
    add("erases per block", fmt::format("{} ({} in all)", format_number(flash->erases_per_block()), flash->erases));
  }
  return table;
}

Table latency_table(const Outcome& outcome) {
  const auto row = [](std::string name, const Latency& latency) {
    std::vector<std::string> cells = {std::move(name), std::to_string(latency.count)};
    for (const double seconds : {latency.mean_seconds, latency.median_seconds, latency.p90_seconds, latency.p99_seconds,
                                 latency.p999_seconds, latency.greatest_seconds}) {
      cells.push_back(format_time(seconds));
    }
    return cells;
  };
  return {{"Latency", "count", "mean", "median", "90%", "99%", "99.9%", "greatest"},
          {row(outcome.experiment.raw ? "host requests" : "engine commands", outcome.latency),
           row("device requests", outcome.device_latency)}};
}

Table time_table(const Outcome& outcome) {
  const Breakdown& time = outcome.breakdown;
  Table table{{"Where the time went", "time", "share"}};
  const auto add = [&](std::string name, double seconds) {
    table.rows.push_back({std::move(name), format_time(seconds), percent(seconds, outcome.seconds)});
  };
  if (outcome.experiment.raw) {
    add("device busy", time.device_seconds);
    add("device idle", std::max(0.0, outcome.seconds - time.device_seconds));
    return table;
  }
  add("engine", time.engine_seconds);
  for (size_t i = 0; i < engine::kStateCount; ++i) {
    if (time.cycles_by_state[i] == 0) continue;
    add(fmt::format("  {}", state_name(static_cast<engine::State>(i))),
        static_cast<double>(time.cycles_by_state[i]) / outcome.engine_clock_mhz / 1e6);
  }
  add("waiting for the device", time.waiting_seconds);
  add("(device busy)", time.device_seconds);
  return table;
}

Table interval_table(const Outcome& outcome) {
  Table table{{"Interval", "time", "MB/s", "write amplification", "pages copied", "erases per block"}};
  for (const Interval& part : outcome.intervals) {
    table.rows.push_back({std::to_string(table.rows.size() + 1), format_time(part.seconds),
                          format_number(device::share(static_cast<double>(part.bytes) / 1e6, part.seconds)),
                          fmt::format("{:.3f}", part.flash->write_amplification()),
                          std::to_string(part.flash->pages_copied), format_number(part.flash->erases_per_block())});
  }
  return table;
}

Table sweep_table(const Sweep& sweep) {
  Table table{.text_columns = sweep.parameters.size()};
  const std::vector<Metric> shown = metrics_shown(sweep);
  for (const SweptParameter& parameter : sweep.parameters) table.header.push_back(parameter.key);
  for (const Metric& metric : shown) table.header.emplace_back(metric.label);
  for (const SweepPoint& point : sweep.points) {
    std::vector<std::string>& row = table.rows.emplace_back(point.values);
    for (const Metric& metric : shown) {
      const std::optional<double> value = metric.of(point.outcome);
      row.push_back(value ? format_number(*value * metric.scale) : "");
    }
  }
  return table;
}

// In parts, so that a sweep can keep those that all its points share.
std::vector<std::string> phrases_of(const Outcome& outcome) {
  const Experiment& experiment = outcome.experiment;
  std::vector<std::string> parts = {experiment.system,
                                    experiment.trace ? experiment.trace->name() : experiment.workload,
                                    format_size(outcome.bytes), experiment.raw ? "raw" : outcome.profile};
  if (experiment.rtl) parts.emplace_back("on the core");
  if (experiment.block_bytes) parts.push_back(format_size(*experiment.block_bytes) + " blocks");
  if (experiment.request_bytes.value_or(outcome.bytes) != outcome.bytes) {
    parts.push_back(format_size(*experiment.request_bytes) + " requests");
  }
  parts.push_back(experiment.queue_depth ? fmt::format("depth {}", *experiment.queue_depth) : "at its own times");
  if (const Skew& skew = experiment.skew; skew.request_share != skew.address_share) {
    parts.push_back(fmt::format("skew {:g}/{:g}", 100 * skew.request_share, 100 * skew.address_share));
  }
  if (experiment.precondition) parts.emplace_back("preconditioned");
  parts.insert(parts.end(), experiment.settings.begin(), experiment.settings.end());
  return parts;
}

// One line that says what was run. Of a sweep, it leaves out what varies.
std::string headline(const Sweep& sweep) {
  std::vector<std::string> shared = phrases_of(sweep.points.front().outcome);
  for (const SweepPoint& point : sweep.points) {
    const std::vector<std::string> own = phrases_of(point.outcome);
    std::erase_if(shared, [&](const std::string& part) { return std::ranges::count(own, part) == 0; });
  }
  return fmt::format("{}", fmt::join(shared, ", "));
}

}  // namespace

report::Page page_report(const Sweep& sweep) {
  report::Page page("hwfs sim");
  page.add_paragraph(headline(sweep));
  add_charts(page, sweep);
  if (const Outcome& outcome = sweep.points.front().outcome; sweep.parameters.empty()) {
    for (const Table& table : {summary_table(outcome), latency_table(outcome), time_table(outcome)}) page.add(table);
    if (outcome.flash && outcome.flash->host_bytes > 0 && outcome.intervals.size() > 1)
      page.add(interval_table(outcome));
  } else {
    page.add(sweep_table(sweep));
  }
  for (const std::string& note : notes_of(sweep)) page.add_paragraph(note);
  return page;
}

std::vector<std::string> notes_of(const Sweep& sweep) {
  std::map<std::string, std::vector<std::string>> points_of_note;
  for (const SweepPoint& point : sweep.points) {
    for (const std::string& note : point.outcome.notes) points_of_note[note].push_back(sweep.label(point));
  }
  std::vector<std::string> notes;
  for (const auto& [note, points] : points_of_note) {
    const bool everywhere = points.size() == sweep.points.size();
    notes.push_back(everywhere           ? fmt::format("Note: {}.", note)
                    : points.size() <= 4 ? fmt::format("Note, for {}: {}.", fmt::join(points, ", "), note)
                                         : fmt::format("Note, for {} of the runs: {}.", points.size(), note));
  }
  return notes;
}

}  // namespace hwfs::sim
