#include "tests/support/test_volume.h"

#include <gtest/gtest.h>
#include <sys/stat.h>

#include "core/posix/make_volume.h"
#include "device/ram_device.h"
#include "tests/support/errors.h"
#include "tests/support/random_bytes.h"
#include "tests/support/random_workload.h"

namespace hwfs::test {

TestVolume::TestVolume(const format::VolumePlan& plan, std::unique_ptr<device::Device> device)
    : device_(device ? std::move(device) : std::make_unique<device::RamDevice>(plan.size_bytes)),
      layout_(format::plan_label(plan), plan.size_bytes) {
  posix::make_volume(*device_, format::plan_label(plan));
  open();
}

void TestVolume::open() {
  stack_ = std::make_unique<posix::Stack>(*device_, options, engine_options, [this] { return format::Time{seconds}; });
}

void TestVolume::close() {
  stack_->close();
  stack_.reset();
}

void TestVolume::remount() {
  close();
  open();
}

void TestVolume::reopen_rolled_back() {
  stack_->mark_clean();
  stack_.reset();
  open();
}

std::string TestVolume::problems() {
  std::string lines;
  for (const check::Problem& problem : check::check_volume(*device_).problems) {
    lines += fmt::format("{}: {}\n", check::fault_name(problem.fault), check::describe(problem));
  }
  return lines;
}

SlotNumber TestVolume::create(const std::string& name, const std::string& contents) {
  const SlotNumber slot = files().create(root(), name, {.mode = S_IFREG | 0644}).slot;
  write(slot, 0, contents);
  files().close(slot);
  return slot;
}

SlotNumber TestVolume::make_directory(SlotNumber parent, const std::string& name) {
  return files().create(parent, name, {.mode = S_IFDIR | 0755}).slot;
}

void TestVolume::write(SlotNumber slot, uint64_t offset, const std::string& bytes) {
  for (size_t done = 0; done < bytes.size();)
    done += files().write(slot, offset + done, text_bytes(bytes).subspan(done));
}

std::string TestVolume::read(SlotNumber slot, uint64_t offset, size_t length) {
  std::string bytes(length, '?');
  bytes.resize(files().read(slot, offset, std::as_writable_bytes(std::span(bytes))));
  return bytes;
}

std::string TestVolume::read(const std::string& name) {
  return read(find(name), 0, files().stat(find(name)).size_bytes);
}

SlotNumber TestVolume::fill(const std::string& name) {
  const SlotNumber file = create(name);
  const std::string bytes = random_bytes(256 * kKiB, 1);
  int code = 0;
  while (code == 0) code = code_of([&] { write(file, files().stat(file).size_bytes, bytes); });
  EXPECT_EQ(code, ENOSPC);
  return file;
}

std::string TestVolume::peek(uint64_t offset, size_t length) {
  std::string bytes(length, '\0');
  device::RequestQueue(*device_).run(device::Request::read(offset, std::as_writable_bytes(std::span(bytes))));
  return bytes;
}

void TestVolume::poke(uint64_t offset, const std::string& bytes) {
  device::RequestQueue(*device_).run(device::Request::write(offset, text_bytes(bytes)));
}

void TestVolume::flip_bit(uint64_t offset) { poke(offset, {static_cast<char>(peek(offset, 1)[0] ^ 4)}); }

BlockNumber TestVolume::block_of(SlotNumber slot, uint64_t offset) {
  return stack_->engine.execute({.operation = engine::Operation::locate, .slot = slot, .offset_bytes = offset})
      .extent.first.block;
}

format::Slot TestVolume::slot(SlotNumber number) {
  return stack_->engine.execute({.operation = engine::Operation::inspect, .slot = number}).file.slot;
}

namespace {

void run_rounds(TestVolume& volume, RandomWorkload& workload, uint64_t seed, int steps,
                const std::function<void()>& after_step) {
  constexpr int kRounds = 6;
  for (int round = 0; round < kRounds; ++round) {
    SCOPED_TRACE(fmt::format("seed {}, round {}", seed, round));
    for (int step = 0; step < steps / kRounds; ++step) {
      ASSERT_NO_THROW(workload.step(volume.files(), ++volume.seconds));
      ASSERT_NO_THROW(after_step());
      if (step % 37 == 0) volume.files().sync();
    }
    // Every other round ends in a crash, which leaves the journal and the orphans for recovery.
    if (round % 2 == 1 && volume.files().shape().has_journal) {
      volume.files().sync();
      volume.crash();
    } else {
      volume.close();
    }
    workload.forget_references();
    EXPECT_EQ(volume.problems(), "");
    volume.open();
    EXPECT_EQ(difference(workload.model().listing(), read_model(volume.stack()).listing()), "");
    if (testing::Test::HasFailure()) break;
  }
}

}  // namespace

uint64_t expect_agreement_with_model(TestVolume& volume, uint64_t seed, int steps) {
  RandomWorkload workload(volume.files(), volume.volume().shape(), seed);
  run_rounds(volume, workload, seed, steps, [] {});
  return workload.times_full();
}

uint64_t expect_agreement_with_snapshots(TestVolume& volume, uint64_t seed, int steps) {
  RandomWorkload workload(volume.files(), volume.volume().shape(), seed);
  std::mt19937_64 random(seed);
  const uint64_t steps_per_snapshot_step = seed % 2 == 0 ? 8 : 40;
  run_rounds(volume, workload, seed, steps, [&] {
    if (random() % steps_per_snapshot_step != 0) return;
    workload.snapshot_step(volume.stack(), ++volume.seconds);
    const uint64_t grown_bytes = volume.volume().layout().size_bytes() + 128 * kKiB;
    if (random() % 60 == 0 && grown_bytes <= volume.device().geometry().size_bytes)
      volume.stack().engine.grow(grown_bytes);
    if (random() % 25 != 0 || workload.model().snapshots.empty()) return;
    workload.roll_back(volume.stack());
    volume.reopen_rolled_back();
  });
  if (testing::Test::HasFailure()) return 0;
  Model expected = workload.model();
  for (const auto& snapshot : std::exchange(expected.snapshots, {})) volume.stack().snapshots.remove(snapshot->name);
  EXPECT_EQ(difference(expected.listing(), read_model(volume.stack()).listing()), "") << "seed " << seed;
  volume.close();
  EXPECT_EQ(volume.problems(), "") << "seed " << seed;
  volume.open();
  return workload.times_full();
}

}  // namespace hwfs::test
