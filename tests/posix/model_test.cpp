#include <gmock/gmock.h>

#include "device/open_device.h"
#include "device/ram_device.h"
#include "tests/support/scratch.h"
#include "tests/support/shuffling_device.h"
#include "tests/support/statistic.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using format::Profile;

struct Geometry {
  Profile profile;
  uint64_t block_bytes;
  uint64_t roomy_bytes;
};

class AgreesWithModel : public testing::TestWithParam<Geometry> {
 protected:
  static format::VolumePlan plan() { return {GetParam().roomy_bytes, GetParam().profile, GetParam().block_bytes}; }
};

// HWFS_SEEDS=1000 makes a soak run of these.
uint64_t seed_count() {
  const char* wanted = std::getenv("HWFS_SEEDS");
  return wanted == nullptr ? 2 : std::stoull(wanted);
}

TEST_P(AgreesWithModel, WithRoomToSpare) {
  for (uint64_t seed = 0; seed < seed_count() && !HasFailure(); ++seed) {
    TestVolume volume(plan());
    EXPECT_EQ(expect_agreement_with_model(volume, seed, 3000), 0);
  }
}

TEST_P(AgreesWithModel, OnANearlyFullVolume) {
  for (uint64_t seed = 0; seed < seed_count() && !HasFailure(); ++seed) {
    format::VolumePlan small = plan();
    small.size_bytes = 512 * kKiB + 700 * small.block_bytes + (small.profile == Profile::posix ? kMiB : 0);
    if (small.block_bytes < kKiB) small.size_bytes = 320 * kKiB;
    TestVolume volume(small);
    EXPECT_GT(expect_agreement_with_model(volume, seed, 4800), 10);
  }
}

TEST_P(AgreesWithModel, WithATinyCacheAndRequestsOutOfOrder) {
  for (uint64_t seed = 0; seed < seed_count() && !HasFailure(); ++seed) {
    TestVolume volume(plan(), std::make_unique<ShufflingDevice>(plan().size_bytes));
    volume.options.cache_bytes = 16 * plan().block_bytes;
    volume.options.discard = true;
    volume.engine_options = {.burst_blocks = 3, .queue_depth = 5};
    volume.remount();
    expect_agreement_with_model(volume, 1000 + seed, 1500);
  }
}

INSTANTIATE_TEST_SUITE_P(
    EveryProfile, AgreesWithModel,
    testing::Values(Geometry{Profile::posix, kKiB, 64 * kMiB}, Geometry{Profile::posix, 4 * kKiB, 256 * kMiB},
                    Geometry{Profile::posix, 64 * kKiB, kGiB}, Geometry{Profile::classic, 64, 16 * kMiB},
                    Geometry{Profile::classic, 64 * kKiB, kGiB}),
    [](const auto& geometry) {
      return fmt::format("{}_{}", format::profile_name(geometry.param.profile), geometry.param.block_bytes);
    });

class SnapshotsAgreeWithModel : public AgreesWithModel {
 protected:
  // Comparing every snapshot takes long with the largest blocks.
  static uint64_t seeds() { return GetParam().block_bytes < 64 * kKiB ? seed_count() : seed_count() / 2; }
};

TEST_P(SnapshotsAgreeWithModel, WithRoomToSpare) {
  for (uint64_t seed = 0; seed < seeds() && !HasFailure(); ++seed) {
    TestVolume volume(plan());
    EXPECT_EQ(expect_agreement_with_snapshots(volume, seed, 900), 0);
  }
}

TEST_P(SnapshotsAgreeWithModel, OnANearlyFullVolume) {
  uint64_t times_full = 0;
  for (uint64_t seed = 0; seed < seeds() && !HasFailure(); ++seed) {
    const format::VolumePlan small{kMiB + 500 * plan().block_bytes, Profile::posix, plan().block_bytes};
    TestVolume volume(small, std::make_unique<device::RamDevice>(small.size_bytes + 256 * kKiB));
    times_full += expect_agreement_with_snapshots(volume, seed, 2400);
  }
  EXPECT_GT(times_full, 10);
}

TEST_P(SnapshotsAgreeWithModel, WithATinyCacheAndRequestsOutOfOrder) {
  for (uint64_t seed = 0; seed < seeds() && !HasFailure(); ++seed) {
    TestVolume volume(plan(), std::make_unique<ShufflingDevice>(plan().size_bytes));
    volume.options.cache_bytes = 16 * plan().block_bytes;
    volume.options.discard = true;
    volume.remount();
    expect_agreement_with_snapshots(volume, 1000 + seed, 600);
  }
}

INSTANTIATE_TEST_SUITE_P(EveryBlockSize, SnapshotsAgreeWithModel,
                         testing::Values(Geometry{Profile::posix, kKiB, 64 * kMiB},
                                         Geometry{Profile::posix, 4 * kKiB, 256 * kMiB},
                                         Geometry{Profile::posix, 64 * kKiB, kGiB}),
                         [](const auto& geometry) { return std::to_string(geometry.param.block_bytes); });

// Members that have a path are in the scratch directory, as @.
class AgreesWithModelOn : public testing::TestWithParam<const char*> {
 protected:
  uint64_t run(const format::VolumePlan& plan, int steps) {
    const Scratch scratch;
    TestVolume volume(plan, device::open_device(scratch.expand(GetParam()), {.create_bytes = plan.size_bytes}));
    const uint64_t times_full = expect_agreement_with_model(volume, ++seed_, steps);
    if (std::string_view(GetParam()).starts_with("ssd:")) collections = statistic(volume.device(), "flash.collections");
    return times_full;
  }

  std::optional<double> collections;

 private:
  uint64_t seed_ = 2000;
};

TEST_P(AgreesWithModelOn, ANearlyFullVolumeOfEachProfile) {
  for (const format::VolumePlan& plan : {format::VolumePlan{4 * kMiB, Profile::posix, 4 * kKiB},
                                         {2 * kMiB, Profile::posix, kKiB},
                                         {320 * kKiB, Profile::classic, 64}}) {
    for (uint64_t seed = 0; seed < seed_count() / 2 && !HasFailure(); ++seed) {
      EXPECT_GT(run(plan, 3000), 0);
      EXPECT_NE(collections, 0);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(EveryDevice, AgreesWithModelOn,
                         testing::Values("ssd:", "ssd:,controller.trim=off,over_provisioning=0",
                                         "hdd:", "ddr2:", "raid0:@a+@b+@c,stripe=4K", "raid0:ssd:+ssd:,stripe=4K"));

}  // namespace
}  // namespace hwfs::test
