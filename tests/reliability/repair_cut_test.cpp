// A repair that is cut short, and run again, must save all that an unbroken one does.
#include <gmock/gmock.h>
#include <sys/stat.h>

#include "core/check/repair.h"
#include "tests/power_cuts/cut_checker.h"
#include "tests/power_cuts/take.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

class RepairCut : public testing::TestWithParam<uint64_t> {
 protected:
  // For each set of faults that one block of garbage can cause, a volume that has them.
  std::map<std::string, Disks> damaged_volumes() const {
    const Workload workload = random_workload(GetParam(), 150);
    Powered powered(medium_, prepare_disks(medium_, workload));
    Take(workload, powered).run();
    const Disks whole = powered.switch_off();
    const MemoryImage image = whole.contents(0);

    std::map<std::string, Disks> volumes;
    ByteVector block(workload.plan.block_bytes);
    for (uint64_t offset_bytes = 0; offset_bytes < image.size_bytes(); offset_bytes += block.size()) {
      image.read(offset_bytes, block);
      if (is_zero(block)) continue;
      Disks damaged = whole;
      damaged.apply({0, offset_bytes, std::make_shared<std::string>(random_bytes(block.size(), offset_bytes))});
      damaged.apply({});
      if (const std::string faults = faults_of(damaged); !faults.empty()) volumes.emplace(faults, damaged);
    }
    return volumes;
  }

  // Returns the number of cuts.
  size_t cut_at_every_write(const Disks& damaged) {
    Powered unbroken(medium_, damaged);
    EXPECT_TRUE(check::repair_volume(*unbroken.device).is_clean());
    const TreeListing saved = tree_of(unbroken.switch_off());
    size_t cuts = 0;
    unbroken.recorder.replay([&](size_t moment, const Disks& disks) {
      for (int i = 0; i < 2 && !HasFailure(); ++i, ++cuts) {
        SCOPED_TRACE(fmt::format("cut after {} writes and flushes", moment));
        Powered again(medium_, disks.after_power_cut(random_));
        // Once a repair has written anything for good, the volume must not pass for clean until it is.
        const check::RepairReport report = check::repair_volume(*again.device, {.force = moment < kMarkedByMoment});
        EXPECT_EQ(report.obstacle, "");
        EXPECT_NO_THROW(expect_clean(*again.device));
        EXPECT_EQ(difference(saved, tree_of(again.switch_off())), "");
      }
    });
    return cuts;
  }

 private:
  static constexpr size_t kMarkedByMoment = 3;  // A flush, the state, and its flush.

  std::string faults_of(const Disks& disks) const {
    std::set<std::string_view> names;
    for (const check::Problem& problem : check::check_volume(*Powered(medium_, disks).device).problems) {
      names.insert(check::fault_name(problem.fault));
    }
    std::string list;
    for (const std::string_view name : names) list += fmt::format("{} ", name);
    return list;
  }

  // A directory that a repair makes has the time of that repair.
  TreeListing tree_of(const Disks& disks) const {
    Powered powered(medium_, disks);
    posix::Stack stack(*powered.device);
    Model model = read_model(stack.files);
    for (auto& [slot, file] : model.files) {
      if (S_ISDIR(file.mode)) file.modified_seconds = 0;
    }
    return model.listing();
  }

  Medium medium_ = find_medium("image");
  Random random_{GetParam()};
};

TEST_P(RepairCut, LosesNothingMoreAndASecondRunFinishes) {
  const std::map<std::string, Disks> volumes = damaged_volumes();
  EXPECT_GE(volumes.size(), 6);
  size_t cuts = 0;
  for (const auto& [faults, disks] : volumes) {
    SCOPED_TRACE(faults);
    if (!HasFailure()) cuts += cut_at_every_write(disks);
  }
  RecordProperty("repairs", std::to_string(volumes.size()));
  RecordProperty("cuts", std::to_string(cuts));
}

INSTANTIATE_TEST_SUITE_P(Seed, RepairCut, testing::Values(1, 2, 3));

}  // namespace
}  // namespace hwfs::test
