// A formatted volume with all its layers open, and no mount.
#pragma once

#include <memory>

#include "core/check/check.h"
#include "core/posix/stack.h"

namespace hwfs::test {

class TestVolume {
 public:
  // On a RAM disk, unless a device is given.
  explicit TestVolume(const format::VolumePlan& plan, std::unique_ptr<device::Device> device = nullptr);

  device::Device& device() { return *device_; }
  posix::Stack& stack() { return *stack_; }
  posix::FileSystem& files() { return stack_->files; }
  volume::Volume& volume() { return *stack_->volume; }
  SlotNumber root() { return files().root(); }

  void open();
  void close();
  void remount();
  // After a rollback, which leaves `files` out of date.
  void reopen_rolled_back();
  // Drops all that is in memory, as killing the daemon does.
  void crash() { stack_.reset(); }

  // What fsck finds on the device, one problem a line; "" if it is clean.
  std::string problems();

  SlotNumber create(const std::string& name, const std::string& contents = "");
  SlotNumber make_directory(SlotNumber parent, const std::string& name);
  SlotNumber find(const std::string& name) { return files().lookup(root(), name).value().slot; }
  void write(SlotNumber slot, uint64_t offset, const std::string& bytes);
  std::string read(SlotNumber slot, uint64_t offset, size_t length);
  std::string read(const std::string& name);
  // Writes to a new file until the volume is full.
  SlotNumber fill(const std::string& name);

  // The device's own bytes.
  std::string peek(uint64_t offset, size_t length);
  void poke(uint64_t offset, const std::string& bytes);
  void flip_bit(uint64_t offset);
  uint64_t offset_of(DeviceBlock block) const { return layout_.offset_bytes(block); }
  uint64_t offset_of(BlockNumber block) const { return offset_of(layout_.homes_of(block).home); }
  const format::Layout& layout() const { return layout_; }
  BlockNumber block_of(SlotNumber slot, uint64_t offset);
  format::Slot slot(SlotNumber number);

  volume::Options options;
  engine::Options engine_options;
  int64_t seconds = 1000;  // What the file system's clock says.

 private:
  std::unique_ptr<device::Device> device_;
  format::Layout layout_;
  std::unique_ptr<posix::Stack> stack_;
};

// Runs a seeded random workload against the model, with a remount and a check now and then. Returns how often the
// volume was full.
uint64_t expect_agreement_with_model(TestVolume& volume, uint64_t seed, int steps);
// The same with snapshots, rollbacks, and growth if the device has room. In the end all snapshots are deleted, and
// their space must be back.
uint64_t expect_agreement_with_snapshots(TestVolume& volume, uint64_t seed, int steps);

}  // namespace hwfs::test
