#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tools/compare/host_info.h"
#include "tools/compare/plan.h"

namespace hwfs::compare {

// One workload on one contender, once.
struct Sample {
  double seconds = 0;
  double unmount_seconds = 0;  // Part of `seconds`.
  double cpu_seconds = 0;
  double daemon_cpu_seconds = 0;  // Part of `cpu_seconds`.
  std::optional<uint64_t> flushes;
  std::optional<uint64_t> fragments;
  bool is_loop_direct = false;  // The contender's loop device bypassed the image's cache.

  // What a model did, over the same span as `seconds`.
  std::optional<double> modelled_seconds;
  std::optional<uint64_t> requests;
  std::optional<uint64_t> read_bytes;
  std::optional<uint64_t> written_bytes;
  std::optional<double> write_amplification;
};

// One workload on one contender: a sample for each round, or none and the reason.
struct Series {
  std::vector<Sample> samples;
  std::optional<std::string> failure;

  // Each figure's own median; those that may be unknown take the upper of two middle values.
  Sample median() const;
  double fastest_seconds() const;
  double slowest_seconds() const;
  // True if the rounds differ by more than noise explains, so that they cannot all have measured the same thing.
  bool rounds_disagree() const;
};

struct Results {
  Settings settings;
  HostInfo machine;
  std::optional<Tree> tree;
  uint64_t image_bytes = 0;
  bool is_on_model = false;
  std::vector<Contender> contenders;
  std::vector<Workload> workloads;  // The main ones first.
  std::vector<Skipped> skipped;
  std::map<std::string, std::map<std::string, Series>> series;  // By workload, then contender.

  bool has(std::string_view contender) const;
  // `contender`'s median time divided by `other`'s, if both have one.
  std::optional<double> ratio(const std::string& workload, std::string_view contender, std::string_view other) const;
  // The same, in the model's time.
  std::optional<double> modelled_ratio(const std::string& workload, std::string_view contender,
                                       std::string_view other) const;
  // The geometric mean of `ratio` over the main workloads that were run, if both have a time on each.
  std::optional<double> mean_ratio(std::string_view contender, std::string_view other) const;
  // False if nothing was measured, or if HWFS itself failed. A peer that fails is only a finding.
  bool succeeded() const;
};

}  // namespace hwfs::compare
