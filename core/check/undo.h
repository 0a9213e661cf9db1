// An undo file holds what a repair wrote over, so that the device can be put back as it was.
#pragma once

#include <set>

#include "device/base/descriptor.h"
#include "device/base/uuid.h"
#include "device/request_queue.h"

namespace hwfs::check {

// Passes requests to a device. Before a page is first written, its old bytes are made durable in the undo file.
class UndoRecorder final : public device::ImmediateDevice {
 public:
  // Refuses a path that exists: it may be the only way back from an earlier repair.
  UndoRecorder(device::Device& device, std::string path);
  // Removes the file if no page was saved in it.
  ~UndoRecorder() override;

  device::Geometry geometry() const override { return {.size_bytes = size_bytes_, .queue_depth = kQueueDepth}; }
  device::Mirroring* mirroring() override { return mirroring_; }

  // Records how the repair left the device, so that later changes can be detected.
  void finish();
  // Why the undo file could not be written, which fails the write that needed it; empty if all is well.
  const std::string& failure() const { return failure_; }

 private:
  int perform(const device::Request& request) override;
  void save_pages(const device::Request& request);
  void append(ConstBytes bytes);

  device::RequestQueue queue_;
  device::Mirroring* mirroring_;
  uint64_t size_bytes_;
  Uuid volume_;
  std::string path_;
  Descriptor file_;
  uint64_t file_bytes_ = 0;
  std::set<uint64_t> saved_;  // Offsets of pages.
  std::string failure_;
};

// Writes the saved pages back, and returns how many there were. Unless forced, it refuses a device that is not as the
// repair left it, and the file of a repair that did not end. It always refuses a device that holds another volume.
uint64_t apply_undo(device::Device& device, const std::string& path, bool force);

}  // namespace hwfs::check
