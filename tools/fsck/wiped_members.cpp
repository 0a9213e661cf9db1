// A member of a stripe keeps its labels in its first MiB, and nothing else. The volume's checksums show whether a
// device that lacks them is that member.
#include "tools/fsck/wiped_members.h"

#include "core/volume/labels.h"
#include "device/open_device.h"

namespace hwfs::tools {

std::optional<check::RepairReport> examine_without_member_labels(const std::string& name,
                                                                 const check::OnProgress& progress) {
  if (code_of([&] { device::open_device(name, {.access = device::Access::read_only}); }) == 0) return std::nullopt;
  check::RepairReport report;
  const int code = code_of([&] {
    const auto device = device::open_device(name, {.access = device::Access::read_only, .assumes_members = true});
    if (!format::Shape(volume::read_label(*device)).has_checksums) refuse(EINVAL);
    report = check::diagnose_volume(*device, progress);
  });
  std::vector<check::Problem>& problems = report.after.problems;
  const auto is_harmless = [](const check::Problem& problem) { return kind_of(problem.fault).is_safe; };
  if (code != 0 || !std::ranges::all_of(problems, is_harmless)) return std::nullopt;
  problems.insert(problems.begin(),
                  {check::Fault::lost_labels, "the array's labels are gone from a member whose data is whole"});
  return report;
}

// An array writes its labels before its first write.
void restore_member_labels(const std::string& name) {
  const auto device = device::open_device(name, {.assumes_members = true});
  const ByteVector start = volume::read_label_bytes(*device, 0);
  device::RequestQueue queue(*device);
  queue.run(device::Request::write(0, start));
  queue.run(device::Request::flush());
}

}  // namespace hwfs::tools
