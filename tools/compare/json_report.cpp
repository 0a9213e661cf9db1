#include "core/cli/json.h"
#include "tools/compare/reports.h"

namespace hwfs::compare {
namespace {

// Keys may be added without changing this; it changes when one loses its meaning.
constexpr int kReportVersion = 1;

template <class Value>
Json or_null(const std::optional<Value>& value) {
  return value ? Json(*value) : Json();
}

Json describe(const Sample& sample) {
  return {{"seconds", sample.seconds},
          {"unmount_seconds", sample.unmount_seconds},
          {"cpu_seconds", sample.cpu_seconds},
          {"daemon_cpu_seconds", sample.daemon_cpu_seconds},
          {"flushes", or_null(sample.flushes)},
          {"fragments", or_null(sample.fragments)},
          {"direct_loop_device", sample.is_loop_direct},
          {"modelled_seconds", or_null(sample.modelled_seconds)},
          {"requests", or_null(sample.requests)},
          {"read_bytes", or_null(sample.read_bytes)},
          {"written_bytes", or_null(sample.written_bytes)},
          {"write_amplification", or_null(sample.write_amplification)}};
}

Json describe(const Results& results, const std::string& workload, const std::string& contender) {
  const Series& series = results.series.at(workload).at(contender);
  if (series.failure) return {{"error", *series.failure}};
  Json entry = describe(series.median());
  entry["fastest_seconds"] = series.fastest_seconds();
  entry["slowest_seconds"] = series.slowest_seconds();
  entry["rounds_disagree"] = series.rounds_disagree();
  entry["ratio_to_ext2"] = or_null(results.ratio(workload, contender, kBaseline));
  entry["hwfs_ratio"] = or_null(results.ratio(workload, kHwfs, contender));
  entry["modelled_ratio_to_ext2"] = or_null(results.modelled_ratio(workload, contender, kBaseline));
  for (const Sample& sample : series.samples) entry["samples"].push_back(describe(sample));
  return entry;
}

Json describe(const Results& results, const Workload& workload) {
  Json entry = {{"description", workload.description},
                {"main", workload.is_main},
                {"command", workload.command},
                {"results", Json::object()}};
  for (const Contender& contender : results.contenders) {
    entry["results"][contender.name] = describe(results, workload.name, contender.name);
  }
  return entry;
}

Json describe(const Results& results, const Contender& contender) {
  return {{"format_command", contender.format_command},
          {"mount_command", contender.mount_command},
          {"ratio_to_ext2", or_null(results.mean_ratio(contender.name, kBaseline))},
          {"hwfs_ratio", or_null(results.mean_ratio(kHwfs, contender.name))}};
}

Json describe(const HostInfo& machine) {
  return {{"processor", machine.processor},
          {"cpus", machine.cpus},
          {"memory_bytes", machine.memory_bytes},
          {"kernel", machine.kernel},
          {"scratch_file_system", machine.scratch_file_system}};
}

Json describe(const std::optional<Tree>& tree) {
  if (!tree) return {};
  return {{"path", tree->path}, {"entries", tree->entries}, {"bytes", tree->size_bytes}};
}

}  // namespace

std::string json_report(const Results& results) {
  Json report = {{"version", kReportVersion},
                 {"machine", describe(results.machine)},
                 {"rounds", results.settings.rounds},
                 {"file_bytes", results.settings.file_bytes},
                 {"transactions", results.settings.transactions},
                 {"image_bytes", results.image_bytes},
                 {"device", or_null(results.settings.device)},
                 {"tree", describe(results.tree)},
                 {"skipped", Json::array()},
                 {"contenders", Json::object()},
                 {"workloads", Json::object()}};
  for (const Skipped& one : results.skipped) report["skipped"].push_back({{"name", one.name}, {"reason", one.reason}});
  for (const Contender& one : results.contenders) report["contenders"][one.name] = describe(results, one);
  for (const Workload& one : results.workloads) report["workloads"][one.name] = describe(results, one);
  return indented_json(report);
}

}  // namespace hwfs::compare
