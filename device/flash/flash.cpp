// Raw flash boards as a device: the chips, the cluster that reaches them, and a host-side FTL on top.
#include "device/flash/host_ftl.h"
#include "device/nand/drive_file.h"
#include "device/time/timed_device.h"

namespace hwfs::device {
namespace flash {
namespace {

// Reads proceed independently. Writes, discards and flushes wait in one queue for the write buffer. Where there are
// several hosts, they take the requests in turn, and share one map.
class FlashDevice final : public TimedDevice {
 public:
  FlashDevice(EventClock& clock, nand::Drive<FlashParameters> drive, Access access)
      : TimedDevice(clock),
        flash_(std::move(drive.values)),
        chips_(flash_, std::move(drive.file)),
        driver_(clock, flash_, chips_, [this] { serve_changes(); }),
        ftl_(flash_, chips_, driver_),
        write_error_(access == Access::read_only ? EROFS : 0) {}

  // If this fails, the next power-on finds what a power cut would have left.
  ~FlashDevice() override {
    if (write_error_ == 0) write_error_ = code_of([&] { ftl_.drain(); });
    if (write_error_ == 0 || ftl_.is_worn_out()) code_of([&] { ftl_.power_off(); });
  }

  Geometry geometry() const override {
    return {.size_bytes = flash_.size_bytes,
            .queue_depth = kQueueDepth,
            .max_transfer_bytes = 16 * kMiB,
            .wants_discard = true,
            .wants_free_space = true};
  }

  void submit(const Request& request) override {
    jobs_[request.tag] = {request, static_cast<Host>(requests_++ % flash_.cluster.hosts)};
    clock().after({}, [this, tag = request.tag] {
      if (jobs_[tag].left.operation == Operation::read) return start_read(tag);
      changes_.push_back(tag);
      serve_changes();
    });
  }

  void report(Statistics& statistics) const override {
    const uint64_t programmed_bytes = chips_.pages_programmed() * flash_.nand.page_bytes;
    statistics.add("write_amplification",
                   share(static_cast<double>(programmed_bytes), static_cast<double>(bytes_written_)));
    statistics.add("controller.bytes_written", bytes_written_);
    driver_.report(statistics);
    chips_.report(statistics);
    ftl_.report(statistics);
  }

 private:
  static constexpr uint32_t kQueueDepth = 256;

  struct Job {
    Request left;  // What has not been started.
    Host host = 0;
    uint32_t awaited_pages = 0;
    int error = 0;
  };

  void start_read(Tag tag) {
    Job& job = jobs_[tag];
    job.awaited_pages = 1;
    driver_.act_as(job.host);
    job.error = code_of([&] { ftl_.read(job.left, job.awaited_pages, [this, tag] { page_arrived(tag); }); });
    page_arrived(tag);
  }

  void page_arrived(Tag tag) {
    if (--jobs_[tag].awaited_pages == 0) complete(tag, jobs_[tag].error);
  }

  void serve_changes() {
    while (!changes_.empty()) {
      Job& job = jobs_[changes_.front()];
      driver_.act_as(job.host);
      bool must_wait = false;
      if (write_error_ == 0) write_error_ = code_of([&] { must_wait = !advance(job); });
      if (must_wait) return;
      changes_.pop_front();
      const bool nothing_to_flush = write_error_ == EROFS && job.left.operation == Operation::flush;
      complete(job.left.tag, write_error_ == 0 || nothing_to_flush ? job.error : write_error_);
    }
  }

  // Advances a write, discard or flush as far as the write buffer allows. True once it is done.
  bool advance(Job& job) {
    if (job.left.operation == Operation::write) return advance_write(job);
    if (job.left.operation == Operation::discard) {
      ftl_.discard(job.left);
      return true;
    }
    ftl_.drain();
    if (driver_.backlog() > 0) return false;
    chips_.array().sync();
    return true;
  }

  bool advance_write(Job& job) {
    Request& left = job.left;
    while (left.length_bytes > 0 && driver_.backlog() * flash_.nand.page_bytes <= flash_.host.write_buffer_bytes) {
      const uint64_t piece_bytes =
          std::min(left.length_bytes, flash_.sector_bytes - left.offset_bytes % flash_.sector_bytes);
      if (!ftl_.write(left.part(0, piece_bytes))) job.error = EIO;
      left = left.part(piece_bytes, left.length_bytes - piece_bytes);
      bytes_written_ += piece_bytes;
    }
    return left.length_bytes == 0;
  }

  FlashParameters flash_;
  Chips chips_;
  Driver driver_;
  HostFtl ftl_;
  std::array<Job, kQueueDepth> jobs_;
  std::deque<Tag> changes_;
  int write_error_;  // Once the flash or its file has failed a change, so do all that follow.
  uint64_t requests_ = 0;
  uint64_t bytes_written_ = 0;
};

std::unique_ptr<Device> assemble(nand::Drive<FlashParameters> drive, Access access, EventClock& clock) {
  return std::make_unique<FlashDevice>(clock, std::move(drive), access);
}

}  // namespace
}  // namespace flash

const Kind& flash_kind() {
  static constexpr Kind kKind = nand::drive_kind<flash::FlashParameters, flash::assemble>("flash");
  return kKind;
}

}  // namespace hwfs::device
