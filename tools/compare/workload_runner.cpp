#include "tools/compare/workload_runner.h"

#include <fcntl.h>
#include <unistd.h>

#include <fstream>

#include "tools/compare/host_info.h"
#include "tools/compare/mail.h"
#include "tools/compare/readings.h"

namespace hwfs::compare {
namespace {

void write_transactions(const std::string& path, uint64_t count) {
  std::ofstream script(path);
  script << "PRAGMA journal_mode=DELETE;\nPRAGMA synchronous=FULL;\nCREATE TABLE t(id INTEGER PRIMARY KEY, body);\n";
  for (uint64_t i = 0; i < count; ++i) script << "INSERT INTO t(body) VALUES(randomblob(100));\n";
  if (!script.flush()) fail_io(errno, "cannot write {}: {}", path, errno_text(errno));
}

void note_device_work(Sample& sample, const DeviceWork& before, const DeviceWork& after) {
  sample.modelled_seconds = after.busy_seconds - before.busy_seconds;
  sample.requests = after.requests - before.requests;
  sample.read_bytes = after.read_bytes - before.read_bytes;
  sample.written_bytes = after.written_bytes - before.written_bytes;
  if (const uint64_t sent_bytes = after.flash_host_bytes - before.flash_host_bytes; sent_bytes > 0) {
    sample.write_amplification =
        (after.flash_programmed_bytes - before.flash_programmed_bytes) / static_cast<double>(sent_bytes);
  }
}

}  // namespace

WorkloadRunner::WorkloadRunner(const Settings& settings, const Plan& plan, const Toolbox& toolbox)
    : toolbox_(toolbox),
      workspace_(settings.scratch,
                 plan.input_bytes + (settings.device && !is_model(*settings.device) ? 0 : plan.image_bytes)),
      disk_(workspace_.directory(), plan.image_bytes, settings, supervisor_, toolbox),
      tree_bytes_(plan.tree ? plan.tree->size_bytes : 0) {
  std::filesystem::create_directory(workspace_.mount_point());
}

void WorkloadRunner::prepare_inputs(const Settings& settings, const Plan& plan) {
  if (plan.tree) {
    // The mode lets any user remove the copy.
    run({"tar", "--force-local", "--mode=u+rwX", "-cf", workspace_.directory() / kArchiveName, "."}, plan.tree->path);
  }
  if (plan.reports("git-status")) prepare_repository(plan.tree->path);
  if (plan.reports("sqlite")) write_transactions(workspace_.directory() / kTransactionsName, settings.transactions);
  // Otherwise the inputs would be written back during the first contender's time.
  syncfs(Descriptor(open(directory().c_str(), O_RDONLY | O_CLOEXEC)).get());
}

void WorkloadRunner::prepare_repository(const std::string& tree) {
  const std::string repository = workspace_.directory() / kRepositoryName;
  run({"git", "init", "--quiet", "--bare", "--template=", repository}, directory());
  const auto git = [&](const Arguments& command) {
    Arguments arguments = {"git", "--git-dir=" + repository, "--work-tree=."};
    // The first two settings stream the files into one uncompressed pack; the last stops git's background maintenance.
    for (const char* setting : {"core.bigFileThreshold=1", "core.compression=0", "user.name=hwfs compare",
                                "user.email=", "maintenance.auto=false"}) {
      arguments.insert(arguments.end(), {"-c", setting});
    }
    arguments.insert(arguments.end(), command.begin(), command.end());
    run(arguments, tree);
  };
  git({"add", "--all"});
  git({"commit", "--quiet", "--allow-empty", "--message=Add the tree"});
}

void WorkloadRunner::format(const Contender& contender) {
  disk_.renew();
  supervisor_.run(shell(contender.format_command), "the format command");
  // A first mount may have work of its own, which no workload should pay for.
  Mount(supervisor_, shell(contender.mount_command), workspace_.mount_point()).unmount();
  disk_.preallocate();
}

Sample WorkloadRunner::measure(const Contender& contender, const Workload& workload) {
  const std::string root = workspace_.mount_point();
  disk_.evict();
  Mount mount(supervisor_, shell(contender.mount_command), root);
  Sample sample;
  sample.is_loop_direct = workload.has_requests_in_flight && disk_.is_image_file() && mount.make_loop_device_direct();
  for (const Arguments& command : workload.warm_up) run(command, root);
  // The mount and the image under it may each cache all that is moved.
  warm_memory(2 * (workload.group == Group::tree ? tree_bytes_ : workload.fio_bytes));
  const std::optional<uint64_t> flushes_before = count_flushes(root);
  const double daemon_seconds_before = mount.daemon_cpu_seconds();
  ServedModel* model = disk_.model();
  const DeviceWork work_before = model != nullptr ? model->work() : DeviceWork{};

  Cost cost = run_timed(workload);
  if (workload.writes) cost += cost_of([&] { mount.sync(); });
  sample.daemon_cpu_seconds = mount.daemon_cpu_seconds() - daemon_seconds_before;
  if (model != nullptr && !workload.writes) note_device_work(sample, work_before, model->work());

  if (const auto flushes = count_flushes(root); flushes && flushes_before) sample.flushes = *flushes - *flushes_before;
  if (!workload.counted_file.empty()) sample.fragments = count_fragments(root + "/" + workload.counted_file);

  // Only a daemon that has ended is sure to be holding nothing back.
  const Cost unmounting = cost_of([&] { mount.unmount(); });
  if (workload.writes) {
    cost += unmounting;
    cost += cost_of([&] { disk_.sync(); });
    sample.unmount_seconds = unmounting.seconds;
    sample.daemon_cpu_seconds = mount.daemon_cpu_seconds() - daemon_seconds_before;
    if (model != nullptr) note_device_work(sample, work_before, model->work());
  }
  sample.seconds = cost.seconds;
  sample.cpu_seconds = cost.cpu_seconds + sample.daemon_cpu_seconds;

  if (!workload.counted_file.empty() && contender.name == kHwfs) {
    const Arguments info = {"hwfs", "info", disk_.image(), "/" + workload.counted_file, "--json"};
    sample.fragments = read_hwfs_fragments(run(info, directory()).output);
  }
  return sample;
}

Cost WorkloadRunner::run_timed(const Workload& workload) {
  if (workload.mail_steps != 0) {
    const std::string spool = std::filesystem::path(workspace_.mount_point()) / "spool";
    return cost_of([&] { run_mail(spool, workload.mail_steps, [&] { supervisor_.throw_if_stopped(); }); });
  }
  Cost cost;
  for (int i = 0; i < workload.repeats; ++i) {
    const Supervisor::Finished finished = run(workload.command, workspace_.mount_point());
    cost += workload.fio_bytes == 0 ? finished.cost : read_fio_report(finished.output, workload.fio_bytes);
  }
  return cost;
}

Supervisor::Finished WorkloadRunner::run(const Arguments& arguments, const std::string& directory) {
  return supervisor_.run(toolbox_.isolated(arguments, directory), arguments[0]);
}

Invocation WorkloadRunner::shell(const std::string& command) const {
  return toolbox_.shell(command, disk_.image(), workspace_.mount_point());
}

}  // namespace hwfs::compare
