#include "device/nbd/export_device.h"

#include "device/base/size.h"
#include "device/partition_table.h"
#include "device/raid/mirror_label.h"
#include "device/statistics.h"
#include "device/volume_headers.h"

namespace hwfs::device::nbd {
namespace {

bool has_room_for_mmp(const Offer& offer, uint64_t start_bytes) {
  return start_bytes < offer.size_bytes && offer.size_bytes - start_bytes >= kMmpOffsetBytes + kMmpAreaBytes;
}

}  // namespace

ExportDevice::ExportDevice(const std::string& uri, const OpenOptions& options, Seconds timeout, Seconds lease)
    : change_error_(options.access == Access::read_only ? EROFS : 0), connection_(uri, timeout) {
  const Offer& offer = connection_.offer();
  if (offer.is_read_only && options.access == Access::read_write)
    refuse(EROFS, "{} is exported read-only; have its server allow writes, or mount it with -o ro", uri);
  if (!options.volume_offset_bytes) return;
  const uint64_t start_bytes = *options.volume_offset_bytes;
  if (!has_room_for_mmp(offer, start_bytes)) return;
  if (start_bytes % offer.block_bytes != 0) {
    refuse(EINVAL, "{} has blocks of {}; give an offset that is a multiple of that", uri,
           format_size(offer.block_bytes));
  }
  area_offset_bytes_ = start_bytes + kMmpOffsetBytes;
  mmp_.emplace(connection_, area_offset_bytes_, lease);
  if (options.access == Access::read_write && holds_volume_or_member(start_bytes)) {
    mmp_->claim();
  } else {
    mmp_->wait_until_free();
    if (options.is_formatting() && start_bytes == 0) wait_for_owners_of_partitions(lease);
  }
}

void ExportDevice::wait_for_owners_of_partitions(Seconds lease) {
  const Offer& offer = connection_.offer();
  for (const PartitionTable& table : read_partition_tables(*this, "")) {
    for (const ByteRange& partition : table.partitions) {
      if (has_room_for_mmp(offer, partition.offset_bytes) && partition.offset_bytes % offer.block_bytes == 0)
        MultiMountProtection(connection_, partition.offset_bytes + kMmpOffsetBytes, lease).wait_until_free();
    }
  }
}

bool ExportDevice::holds_volume_or_member(uint64_t start_bytes) {
  const auto has_label_at = [&](uint64_t offset_bytes) {
    ByteVector block(std::max<uint64_t>(block_bytes(), sizeof(uint32_t)));
    if (start_bytes + offset_bytes + block.size() > connection_.offer().size_bytes) return false;
    if (const int error = connection_.run(Request::read(start_bytes + offset_bytes, block)))
      fail_io(error, "cannot read {}: {}; see to its server", connection_.uri(), errno_text(error));
    const auto magic = load<uint32_t>(block);
    return magic == kVolumeLabelMagic || magic == raid::kLabelMagic || magic == raid::kMirrorMagic;
  };
  return has_label_at(0) || has_label_at(kSecondHeadersOffsetBytes) || has_label_at(raid::kSecondLabelOffsetBytes);
}

Geometry ExportDevice::geometry() const {
  const Offer& offer = connection_.offer();
  return {offer.size_bytes, kQueueDepth, std::min(offer.max_transfer_bytes, kMiB)};
}

// One extra piece is counted while the request is being split, so that it cannot complete early.
void ExportDevice::submit(const Request& request) {
  begin_piece(request.tag);
  const bool changes = request.operation == Operation::write || request.operation == Operation::discard;
  int error = changes ? prepare_to_change() : 0;
  if (request.operation == Operation::flush) {
    start_flush(request);
  } else if (error == 0) {
    error = start_around_mmp(request);
  }
  end_piece(request.tag, error);
}

int ExportDevice::prepare_to_change() {
  if (change_error_ == 0 && mmp_ && !mmp_->is_claimed()) change_error_ = code_of([&] { mmp_->claim(); });
  return change_error_ == 0 && mmp_ ? mmp_->confirm() : change_error_;
}

// Formatting clears the whole start of a device, the MMP area included.
int ExportDevice::start_around_mmp(const Request& request) {
  const auto bytes_before = [&](uint64_t offset_bytes) {
    if (!mmp_ || !mmp_->is_claimed()) return request.length_bytes;
    return std::min(request.length_bytes, offset_bytes - std::min(offset_bytes, request.offset_bytes));
  };
  const uint64_t begin = bytes_before(area_offset_bytes_);
  const uint64_t end = bytes_before(area_offset_bytes_ + kMmpAreaBytes);
  const Request inside = request.part(begin, end - begin);
  if (!is_zero(inside.from)) return EPERM;
  zero_bytes(inside.into);
  start_pieces(request.part(0, begin));
  start_pieces(request.part(end, request.length_bytes - end));
  return 0;
}

void ExportDevice::start_pieces(const Request& request) {
  const Offer& offer = connection_.offer();
  const uint64_t longest = request.operation == Operation::discard ? offer.max_discard_bytes : offer.max_transfer_bytes;
  for (uint64_t done = 0; done < request.length_bytes; done += longest) {
    begin_piece(request.tag);
    connection_.start(request.part(done, std::min(longest, request.length_bytes - done)),
                      [this, tag = request.tag](int error) { end_piece(tag, error); });
  }
}

void ExportDevice::start_flush(const Request& request) {
  if (connection_.offer().is_read_only) return;
  begin_piece(request.tag);
  if (mmp_) mmp_->note_flush_begun();
  connection_.start(request, [this, tag = request.tag](int error) {
    if (mmp_) mmp_->note_flush_ended();
    end_piece(tag, error);
  });
}

void ExportDevice::begin_piece(Tag tag) {
  const std::lock_guard lock(mutex_);
  ++progress_.at(tag).pieces;
}

void ExportDevice::end_piece(Tag tag, int error) {
  const std::lock_guard lock(mutex_);
  Progress& progress = progress_[tag];
  if (progress.error == 0) progress.error = error;
  if (--progress.pieces == 0) ended_.push({tag, std::exchange(progress.error, 0)});
}

void ExportDevice::report(Statistics& statistics) const {
  const Offer& offer = connection_.offer();
  const std::string failure = connection_.failure();
  statistics.add("node.state", failure.empty() ? "connected" : "failed: " + failure);
  statistics.add("node.tls", offer.is_encrypted ? "on" : "off");
  statistics.add("node.flush", offer.can_flush ? "on" : offer.can_force_writes ? "every write" : "off");
  statistics.add("node.block_bytes", offer.block_bytes);
  statistics.add("node.max_transfer_bytes", offer.max_transfer_bytes);
}

}  // namespace hwfs::device::nbd
