#include "tools/compare/reports.h"

#include "device/base/size.h"

namespace hwfs::compare {
namespace {

constexpr std::string_view kRatiosTitle = "HWFS's time divided by each peer's (below 1, HWFS is faster)";
constexpr std::string_view kModelTitle = "What the model did (its time is that with a request outstanding)";

std::string seconds_cell(double seconds) { return fmt::format("{:.3f}", seconds); }
std::string ratio_cell(std::optional<double> ratio) { return ratio ? fmt::format("{:.2f}", *ratio) : "-"; }
std::string count_cell(std::optional<uint64_t> count) { return count ? std::to_string(*count) : "-"; }

std::vector<std::string> conditions(const Results& results) {
  const HostInfo& machine = results.machine;
  const Settings& settings = results.settings;
  std::vector<std::string> lines = {
      fmt::format("Machine: {}, CPUs: {}, memory: {}, Linux {}", machine.processor, machine.cpus,
                  format_size(machine.memory_bytes), machine.kernel),
      fmt::format("Volumes: {} on {}; file: {}; rounds: {}", format_size(results.image_bytes),
                  settings.device.value_or("an image on " + machine.scratch_file_system),
                  format_size(settings.file_bytes), settings.rounds)};
  if (const auto& tree = results.tree) {
    lines.push_back(fmt::format("Tree: {}, {} entries, {}", tree->path, tree->entries, format_size(tree->size_bytes)));
  }
  if (!settings.device && machine.scratch_file_system == "tmpfs") {
    lines.emplace_back("The images were in memory, so no figure includes a disk; choose another --scratch for that.");
  }
  return lines;
}

std::vector<std::string> caveats(const Results& results) {
  std::vector<std::string> lines;
  lines.reserve(results.skipped.size());
  for (const Skipped& skipped : results.skipped) lines.push_back("Skipped " + skipped.name + ": " + skipped.reason);
  for (const Workload& workload : results.workloads) {
    for (const auto& [contender, series] : results.series.at(workload.name)) {
      if (series.failure) lines.push_back(fmt::format("No {} on {}: {}", workload.name, contender, *series.failure));
      if (!series.rounds_disagree()) continue;
      lines.push_back(fmt::format("Rounds disagree: {} on {} took from {} to {} s; do not trust its median or ratios",
                                  workload.name, contender, seconds_cell(series.fastest_seconds()),
                                  seconds_cell(series.slowest_seconds())));
    }
  }
  return lines;
}

report::Table times_table(const Results& results) {
  report::Table table{
      .header = {"Workload", "Contender", "Median s", "Fastest", "Slowest", "To ext2", "CPU s", "Flushes", "Fragments"},
      .text_columns = 2};
  for (const Workload& workload : results.workloads) {
    for (const Contender& contender : results.contenders) {
      const Series& series = results.series.at(workload.name).at(contender.name);
      if (series.failure) {
        table.rows.push_back({workload.name, contender.name, "failed"});
        continue;
      }
      const Sample median = series.median();
      table.rows.push_back(
          {workload.name, contender.name, seconds_cell(median.seconds), seconds_cell(series.fastest_seconds()),
           seconds_cell(series.slowest_seconds()), ratio_cell(results.ratio(workload.name, contender.name, kBaseline)),
           seconds_cell(median.cpu_seconds), count_cell(median.flushes), count_cell(median.fragments)});
    }
  }
  return table;
}

report::Table model_table(const Results& results) {
  report::Table table{.header = {"Workload", "Contender", "Wall s", "Modelled s", "To ext2", "Requests", "Read",
                                 "Written", "Write amplification"},
                      .text_columns = 2};
  for (const Workload& workload : results.workloads) {
    for (const Contender& contender : results.contenders) {
      const Series& series = results.series.at(workload.name).at(contender.name);
      if (series.failure) continue;
      const Sample median = series.median();
      table.rows.push_back({workload.name, contender.name, seconds_cell(median.seconds),
                            seconds_cell(*median.modelled_seconds),
                            ratio_cell(results.modelled_ratio(workload.name, contender.name, kBaseline)),
                            count_cell(median.requests), format_size(*median.read_bytes),
                            format_size(*median.written_bytes), ratio_cell(median.write_amplification)});
    }
  }
  return table;
}

bool has_peers(const Results& results) { return results.has(kHwfs) && results.contenders.size() > 1; }

report::Table ratios_table(const Results& results) {
  report::Table table{.header = {"Workload"}};
  for (const Contender& peer : results.contenders) {
    if (peer.name != kHwfs) table.header.push_back(peer.name);
  }
  const auto add_row = [&table](const std::string& label, const auto& ratio_to) {
    table.rows.push_back({label});
    for (size_t i = 1; i < table.header.size(); ++i) table.rows.back().push_back(ratio_cell(ratio_to(table.header[i])));
  };
  const auto main_count = std::ranges::count(results.workloads, true, &Workload::is_main);
  for (const Workload& workload : results.workloads) {
    add_row(workload.name, [&](const std::string& peer) { return results.ratio(workload.name, kHwfs, peer); });
    if (main_count > 1 && std::ssize(table.rows) == main_count) {
      add_row(fmt::format("geometric mean of these {}", main_count),
              [&](const std::string& peer) { return results.mean_ratio(kHwfs, peer); });
    }
  }
  return table;
}

report::BarChart mean_chart(const Results& results) {
  report::BarChart chart{.title = "The main workloads together",
                         .value_label = "Geometric mean of time relative to ext2 (shorter is better)"};
  for (const Contender& contender : results.contenders) {
    if (const auto ratio = results.mean_ratio(contender.name, kBaseline)) {
      chart.groups.push_back({contender.name, {{*ratio}}});
    }
  }
  return chart;
}

report::BarChart workload_chart(const Results& results, const Workload& workload) {
  report::BarChart chart{.title = workload.name + ": " + workload.description,
                         .value_label = "Seconds (shorter is better)",
                         .series = {"Elapsed: median, fastest and slowest", "CPU, with the daemon's"}};
  for (const Contender& contender : results.contenders) {
    const Series& series = results.series.at(workload.name).at(contender.name);
    if (series.failure) {
      chart.groups.push_back({contender.name + " (failed)"});
      continue;
    }
    const report::Whisker spread{series.fastest_seconds(), series.slowest_seconds()};
    const std::string label = contender.name + (series.rounds_disagree() ? " (rounds disagree)" : "");
    chart.groups.push_back({label, {{series.median().seconds, spread}, {series.median().cpu_seconds}}});
  }
  return chart;
}

}  // namespace

std::vector<std::string> text_report(const Results& results) {
  std::vector<std::string> lines = conditions(results);
  const auto add_section = [&lines](const std::vector<std::string>& section) {
    if (!section.empty()) lines.emplace_back();
    lines.insert(lines.end(), section.begin(), section.end());
  };
  if (!results.contenders.empty()) add_section(report::text_lines(times_table(results)));
  if (results.is_on_model && !results.contenders.empty()) {
    add_section({std::string(kModelTitle)});
    add_section(report::text_lines(model_table(results)));
  }
  if (has_peers(results)) {
    add_section({std::string(kRatiosTitle)});
    add_section(report::text_lines(ratios_table(results)));
  }
  add_section(caveats(results));
  return lines;
}

report::Page html_report(const Results& results) {
  report::Page page("HWFS beside other file systems");
  for (const auto& lines : {conditions(results), caveats(results)}) {
    for (const std::string& line : lines) page.add_paragraph(line);
  }
  if (has_peers(results)) {
    page.add_heading(kRatiosTitle);
    page.add(ratios_table(results));
  }
  if (results.is_on_model) {
    page.add_heading(kModelTitle);
    page.add(model_table(results));
  }
  page.add_heading("Times");
  if (const report::BarChart chart = mean_chart(results); !chart.groups.empty()) page.add(chart);
  for (const Workload& workload : results.workloads) page.add(workload_chart(results, workload));
  page.add_heading("All figures");
  page.add(times_table(results));

  report::Table commands{.header = {"Contender", "Format command", "Mount command"}, .text_columns = 3};
  for (const Contender& one : results.contenders) {
    commands.rows.push_back({one.name, one.format_command, one.mount_command});
  }
  page.add_heading("Contenders");
  page.add(commands);
  return page;
}

}  // namespace hwfs::compare
