#include "tools/compare/comparison.h"

#include "device/base/size.h"
#include "tools/compare/workload_runner.h"

namespace hwfs::compare {
namespace {

// Returns why `action` failed. One contender's failure does not end the comparison, but a signal does.
std::optional<std::string> failure_of(const std::function<void()>& action) {
  try {
    action();
    return std::nullopt;
  } catch (const Error& error) {
    if (error.code() == EINTR) throw;
    return error.what();
  }
}

class Comparison {
 public:
  Comparison(const Settings& settings, const OnProgress& progress)
      : progress_(progress),
        toolbox_(settings.hwfs_directory),
        plan_(make_plan(settings, toolbox_)),
        runner_(settings, plan_, toolbox_),
        results_{.settings = settings,
                 .machine = describe_host(runner_.directory()),
                 .tree = plan_.tree,
                 .image_bytes = runner_.image_bytes(),
                 .is_on_model = runner_.is_on_model()} {}

  Results run() {
    for (const Skipped& skipped : plan_.skipped) skip(skipped);
    progress_(
        fmt::format("preparing in {}, for volumes of {}", runner_.directory(), format_size(runner_.image_bytes())));
    runner_.prepare_inputs(results_.settings, plan_);
    admit_contenders();
    for (round_ = 0; round_ < results_.settings.rounds; ++round_) {
      for (const Group group : {Group::file, Group::tree, Group::small, Group::direct, Group::server}) {
        // Each round has another contender go first.
        const size_t count = results_.contenders.size();
        for (size_t turn = 0; turn < count; ++turn) take_turn(results_.contenders[(round_ + turn) % count], group);
      }
    }
    list_workloads();
    return results_;
  }

 private:
  void skip(const Skipped& skipped) {
    progress_(fmt::format("skipping {}: {}", skipped.name, skipped.reason));
    results_.skipped.push_back(skipped);
  }

  // Tries each contender once up front, so that a mistyped command shows in the first seconds.
  void admit_contenders() {
    for (const Contender& contender : plan_.contenders) {
      if (const auto failure = failure_of([&] { runner_.format(contender); })) {
        skip({contender.name, *failure});
      } else {
        results_.contenders.push_back(contender);
      }
    }
    if (results_.contenders.empty()) refuse(EINVAL, "no contender could be mounted, so nothing was measured");
  }

  // A workload that has failed on a contender is not tried again.
  void take_turn(const Contender& contender, Group group) {
    bool formatted = false;
    for (const Workload& workload : plan_.workloads) {
      Series& series = results_.series[workload.name][contender.name];
      if (workload.group != group || series.failure) continue;
      series.failure = failure_of([&] {
        insist_on_preparation(contender, workload);
        if (!formatted) runner_.format(contender);
        formatted = true;
        series.samples.push_back(runner_.measure(contender, workload));
      });
      if (series.failure) series.samples.clear();
      progress_(fmt::format("round {} of {}: {} on {}: {}", round_ + 1, results_.settings.rounds, workload.name,
                            contender.name, outcome(workload, series)));
    }
  }

  void insist_on_preparation(const Contender& contender, const Workload& workload) {
    if (workload.needs.empty()) return;
    if (const auto& failure = results_.series[workload.needs][contender.name].failure) {
      fail_io(EIO, "it needs {}: {}", workload.needs, *failure);
    }
  }

  std::string outcome(const Workload& workload, const Series& series) const {
    if (series.failure) return *series.failure;
    return plan_.reports(workload.name) ? fmt::format("{:.3f} s", series.samples.back().seconds) : "prepared";
  }

  void list_workloads() {
    for (const bool main : {true, false}) {
      for (const Workload& workload : plan_.workloads) {
        if (workload.is_main == main && plan_.reports(workload.name)) results_.workloads.push_back(workload);
      }
    }
    std::erase_if(results_.series, [&](const auto& entry) { return !plan_.reports(entry.first); });
  }

  const OnProgress& progress_;
  Toolbox toolbox_;
  Plan plan_;
  WorkloadRunner runner_;
  Results results_;
  uint64_t round_ = 0;
};

}  // namespace

Results run_comparison(const Settings& settings, const OnProgress& progress) {
  return Comparison(settings, progress).run();
}

}  // namespace hwfs::compare
