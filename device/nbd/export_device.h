#pragma once

#include "device/nbd/mmp.h"
#include "device/open_device.h"

namespace hwfs::device::nbd {

// An NBD server's export, as a device that takes whole blocks of the server's size.
//
// Opening waits for the last owner to go. A writer claims an export that holds a volume or an array's member at once,
// and any other only before its first change, so that a mistaken URI harms nothing. The MMP area then reads as zeros.
class ExportDevice final : public Device {
 public:
  ExportDevice(const std::string& uri, const OpenOptions& options, Seconds timeout, Seconds lease);

  uint32_t block_bytes() const { return static_cast<uint32_t>(connection_.offer().block_bytes); }

  Geometry geometry() const override;
  void submit(const Request& request) override;
  Completion collect() override { return await_completion(*this); }
  std::optional<Completion> try_collect() override { return ended_.try_pop(); }
  void add_descriptors(std::vector<int>& descriptors) const override { descriptors.push_back(ended_.descriptor()); }
  void report(Statistics& statistics) const override;

 private:
  static constexpr uint32_t kQueueDepth = 64;

  struct Progress {
    uint64_t pieces = 0;
    int error = 0;
  };

  bool holds_volume_or_member(uint64_t start_bytes);
  void wait_for_owners_of_partitions(Seconds lease);
  int prepare_to_change();
  int start_around_mmp(const Request& request);
  void start_pieces(const Request& request);
  void start_flush(const Request& request);
  void begin_piece(Tag tag);
  void end_piece(Tag tag, int error);

  std::mutex mutex_;
  std::array<Progress, kQueueDepth> progress_;  // By tag.
  CompletionQueue ended_;

  int change_error_;
  uint64_t area_offset_bytes_ = 0;
  Connection connection_;
  std::optional<MultiMountProtection> mmp_;
};

}  // namespace hwfs::device::nbd
