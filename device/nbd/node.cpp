#include "device/nbd/node.h"

#include "core/base/size.h"
#include "core/format/layout.h"
#include "device/probe.h"
#include "device/raid/raid_label.h"
#include "device/statistics.h"

namespace hwfs::device::nbd {
namespace {

bool has_room_for_mark(const Offer& offer, uint64_t start_bytes) {
  return start_bytes < offer.size_bytes && offer.size_bytes - start_bytes >= kMarkOffsetBytes + kMarkZoneBytes;
}

}  // namespace

Node::Node(const std::string& uri, const OpenOptions& options, Seconds timeout, Seconds lease)
    : change_error_(options.access == Access::read_only ? EROFS : 0), connection_(uri, timeout) {
  const Offer& offer = connection_.offer();
  if (offer.is_read_only && options.access == Access::read_write)
    refuse(EROFS, "{} is exported read-only; have its server allow writes, or mount it with -o ro", uri);
  if (!options.volume_offset_bytes) return;
  const uint64_t start_bytes = *options.volume_offset_bytes;
  if (!has_room_for_mark(offer, start_bytes)) return;
  if (start_bytes % offer.block_bytes != 0) {
    refuse(EINVAL, "{} has blocks of {}; give an offset that is a multiple of that", uri,
           format_size(offer.block_bytes));
  }
  zone_offset_bytes_ = start_bytes + kMarkOffsetBytes;
  mark_.emplace(connection_, zone_offset_bytes_, lease);
  if (options.access == Access::read_write && holds_volume_or_member(start_bytes)) {
    mark_->claim();
  } else {
    mark_->wait_until_free();
    if (options.is_formatting() && start_bytes == 0) wait_for_owners_of_partitions(lease);
  }
}

void Node::wait_for_owners_of_partitions(Seconds lease) {
  const Offer& offer = connection_.offer();
  for (const Span& partition : find_partitions(*this, "")) {
    if (has_room_for_mark(offer, partition.offset_bytes) && partition.offset_bytes % offer.block_bytes == 0)
      OwnerMark(connection_, partition.offset_bytes + kMarkOffsetBytes, lease).wait_until_free();
  }
}

bool Node::holds_volume_or_member(uint64_t start_bytes) {
  const auto has_label_at = [&](uint64_t offset_bytes) {
    ByteVector block(std::max<uint64_t>(block_bytes(), sizeof(uint32_t)));
    if (start_bytes + offset_bytes + block.size() > connection_.offer().size_bytes) return false;
    if (const int error = connection_.run(Request::read(start_bytes + offset_bytes, block)))
      fail_io(error, "cannot read {}: {}; see to its server", connection_.uri(), errno_text(error));
    return load<uint32_t>(block) == format::kLabelMagic || load<uint32_t>(block) == raid::kLabelMagic;
  };
  return has_label_at(0) || has_label_at(format::kSecondHeadersOffsetBytes) ||
         has_label_at(raid::kSecondLabelOffsetBytes);
}

Geometry Node::geometry() const {
  const Offer& offer = connection_.offer();
  return {offer.size_bytes, kQueueDepth, std::min(offer.max_transfer_bytes, kMiB)};
}

// The request counts as a piece of itself, so that it cannot end while it is still being split.
void Node::submit(const Request& request) {
  begin_piece(request.tag);
  const bool changes = request.operation == Operation::write || request.operation == Operation::discard;
  int error = changes ? prepare_to_change() : 0;
  if (request.operation == Operation::flush) {
    start_flush(request);
  } else if (error == 0) {
    error = start_around_mark(request);
  }
  end_piece(request.tag, error);
}

int Node::prepare_to_change() {
  if (change_error_ == 0 && mark_ && !mark_->is_claimed()) change_error_ = code_of([&] { mark_->claim(); });
  return change_error_ == 0 && mark_ ? mark_->confirm() : change_error_;
}

// Formatting clears the whole start of a device, the zone included.
int Node::start_around_mark(const Request& request) {
  const auto bytes_before = [&](uint64_t offset_bytes) {
    if (!mark_ || !mark_->is_claimed()) return request.length_bytes;
    return std::min(request.length_bytes, offset_bytes - std::min(offset_bytes, request.offset_bytes));
  };
  const uint64_t begin = bytes_before(zone_offset_bytes_);
  const uint64_t end = bytes_before(zone_offset_bytes_ + kMarkZoneBytes);
  const Request inside = request.part(begin, end - begin);
  if (!is_zero(inside.from)) return EPERM;
  zero_bytes(inside.into);
  start_pieces(request.part(0, begin));
  start_pieces(request.part(end, request.length_bytes - end));
  return 0;
}

void Node::start_pieces(const Request& request) {
  const Offer& offer = connection_.offer();
  const uint64_t longest = request.operation == Operation::discard ? offer.max_discard_bytes : offer.max_transfer_bytes;
  for (uint64_t done = 0; done < request.length_bytes; done += longest) {
    begin_piece(request.tag);
    connection_.start(request.part(done, std::min(longest, request.length_bytes - done)),
                      [this, tag = request.tag](int error) { end_piece(tag, error); });
  }
}

void Node::start_flush(const Request& request) {
  if (connection_.offer().is_read_only) return;
  begin_piece(request.tag);
  if (mark_) mark_->note_flush_begun();
  connection_.start(request, [this, tag = request.tag](int error) {
    if (mark_) mark_->note_flush_ended();
    end_piece(tag, error);
  });
}

void Node::begin_piece(Tag tag) {
  const std::lock_guard lock(mutex_);
  ++progress_.at(tag).pieces;
}

void Node::end_piece(Tag tag, int error) {
  {
    const std::lock_guard lock(mutex_);
    Progress& progress = progress_[tag];
    if (progress.error == 0) progress.error = error;
    if (--progress.pieces > 0) return;
    ended_.push_back({tag, std::exchange(progress.error, 0)});
  }
  has_ended_.notify_one();
}

Completion Node::collect() {
  std::unique_lock lock(mutex_);
  has_ended_.wait(lock, [&] { return !ended_.empty(); });
  const Completion oldest = ended_.front();
  ended_.pop_front();
  return oldest;
}

void Node::report(Statistics& statistics) const {
  const Offer& offer = connection_.offer();
  const std::string failure = connection_.failure();
  statistics.add("node.state", failure.empty() ? "connected" : "failed: " + failure);
  statistics.add("node.tls", offer.is_encrypted ? "on" : "off");
  statistics.add("node.flush", offer.can_flush ? "on" : offer.can_force_writes ? "every write" : "off");
  statistics.add("node.block_bytes", offer.block_bytes);
  statistics.add("node.max_transfer_bytes", offer.max_transfer_bytes);
}

}  // namespace hwfs::device::nbd
