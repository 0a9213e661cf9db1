#include "core/volume/volume.h"

#include "core/volume/labels.h"
#include "device/base/size.h"

namespace hwfs::volume {
namespace {

format::State with_size_of(const format::Layout& layout, format::State state) {
  state.size_bytes = layout.size_bytes();
  state.extension_blocks = layout.extension_blocks();
  return state;
}

}  // namespace

void require_size(const device::Device& device, uint64_t size_bytes) {
  const uint64_t device_bytes = device.geometry().size_bytes;
  if (device_bytes >= size_bytes) return;
  refuse(EINVAL,
         "it is too short: the volume needs {} bytes, and {} of them are missing; it was truncated, so copy it again, "
         "or read what is left with 'hwfs get' or -o ro,rescue",
         size_bytes, size_bytes - device_bytes);
}

void require_reachable(const Volume& volume, uint64_t size_bytes) {
  if (size_bytes < volume.layout().size_bytes()) {
    refuse(EINVAL, "a volume cannot shrink; give at least {}, or copy its files to a new one with 'mkhwfs -d'",
           format_exact_size(volume.layout().size_bytes()));
  }
  if (const uint64_t largest_bytes = format::Layout::largest_size_bytes(volume.label()); size_bytes > largest_bytes) {
    refuse(EFBIG, "the volume cannot reach {}; give at most {}, or copy its files to a new one with 'mkhwfs -d'",
           format_size(size_bytes), format_exact_size(largest_bytes));
  }
}

Volume::Volume(device::Device& device, const format::Label& label, Options options)
    : device_(device),
      label_(label),
      shape_(label),
      layout_(label, label.size_bytes),
      options_(std::move(options)),
      disk_(device, label.block_bytes),
      states_(disk_, label),
      writable_(options_.access == Access::read_write) {
  disk_.healer.may_write = writable_;
  disk_.healer.follows_a_cut = state().dirty != 0;
  disk_.healer.log = options_.log;
  disk_.healer.pass_news();
  if (const uint32_t unknown = label.unknown_read_only_features(); unknown != 0)
    turn_read_only(fmt::format("it uses features ({:#x}) that only a newer HWFS can write", unknown));
}

void Volume::set_layout(const format::Layout& layout) {
  if (!options_.may_be_short) require_size(device_, layout.size_bytes());
  layout_ = layout;
}

void Volume::begin_writing(uint64_t last_epoch, const std::function<void()>& recover) {
  if (!writable_) return;
  try {
    // If only the daemon died, what we have read may be in the page cache alone. Flush it before its other copy is
    // overwritten.
    disk_.flush();
    if (disk_.healer.is_mirrored()) settle_labels(disk_);
    recover();
    format::State dirty = with_size_of(layout_, state());
    dirty.dirty = 1;
    dirty.epoch = std::max(dirty.epoch, last_epoch) + 1;
    states_.write(dirty);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::io) throw;
    record_error(error);
    failure_.reset();  // Even if that failed too, there are no changes to lose.
    turn_read_only(error.what());
  }
}

void Volume::set_feature(uint32_t format::Label::* features, uint32_t feature, bool is_used) {
  if (((label_.*features & feature) != 0) == is_used) return;
  change_label([=](format::Label& label) { label.*features ^= feature; });
}

void Volume::rename(const decltype(format::Label::name)& name) {
  change_label([name](format::Label& label) { label.name = name; });
}

void Volume::change_label(const LabelChange& change) {
  disk_.may_defer = false;
  await([this] { return !is_committing(); });
  require_writable();
  plan_label_change(change);
  await([this] { return !is_committing(); });
  require_unfailed();
}

void Volume::plan_feature_change(uint32_t format::Label::* features, uint32_t feature) {
  plan_label_change([=](format::Label& label) { label.*features ^= feature; });
}

void Volume::plan_label_change(const LabelChange& change) {
  steps_.add_flush();  // The last commit's second record must not be torn along with a label.
  steps_.add([change, this] { change(label_); });
  for (const size_t copy : {1, 0}) {
    steps_.add([=, this] { start_label(copy); });
    steps_.add_flush();
  }
  steps_.add([] {});
}

void Volume::complete_labels() {
  if (state().dirty == 0 || !may_be_changing_labels(device_, label_)) return;
  const auto store_label = [&](size_t copy) {
    disk_.finish(start_label(copy));
    disk_.flush();
  };
  if (is_half_changed(read_label_bytes(device_, 1), label_)) store_label(1);
  // After a failed flush, a cache may show a first label that the disk does not have.
  if (state().error != 0 || is_half_changed(read_label_bytes(device_, 0), label_)) store_label(0);
}

Disk::Ticket Volume::start_label(size_t copy) {
  const ByteVector bytes = format::encode_header(label_);
  return disk_.write_behind(Request::write(format::Layout::label_offset_bytes(copy), bytes, BlockClass::metadata));
}

BlockRef Volume::blank_block(BlockNumber number) const {
  if (number == BlockNumber::none || raw(number) >= block_count())
    fail_damaged("block {} is outside the volume", number);
  return std::make_shared<Block>(Block{layout_.homes_of(number), number, ByteVector(shape_.block_bytes)});
}

uint64_t Volume::data_offset_bytes(Extent extent, size_t size_bytes) const {
  require(layout_.adjacent_part(extent) == extent && size_bytes == size_t{extent.count} * shape_.block_bytes);
  return layout_.offset_bytes(layout_.homes_of(extent.start).home);
}

Transfer Volume::start_read(Extent extent, Bytes into, bool waits_for_room) {
  const Request request = Request::read(data_offset_bytes(extent, into.size()), into).for_copy(device::kOneCopy);
  return {waits_for_room ? disk_.start(request) : disk_.enqueue(request), extent, into};
}

Transfer Volume::start_write(Extent extent, ConstBytes from, BlockClass block_class) {
  require_writable();
  record_data(extent, from);
  const Request request = Request::write(data_offset_bytes(extent, from.size()), from, block_class);
  return {overlaps() ? disk_.write_behind(request) : disk_.start(request), extent, {}};
}

void Volume::finish(const Transfer& transfer) {
  const bool is_write = transfer.read_into.empty();
  if (is_write && overlaps()) {
    disk_.poll();
    if (!transfer.ticket->has_ended()) return;
  }
  try {
    disk_.finish(transfer.ticket);
    if (!is_write) verify_data(transfer.extent, transfer.read_into);
  } catch (const Error& error) {
    if (is_write) {
      fail(error);
      throw;
    }
    heal(transfer.extent, layout_.homes_of(transfer.extent.start).home, transfer.read_into, error,
         !transfer.may_be_overtaken);
  }
}

void Volume::fetch(Extent extent, Bytes into) {
  try {
    disk_.fetch(Request::read(data_offset_bytes(extent, into.size()), into).for_copy(device::kOneCopy));
    verify_data(extent, into);
  } catch (const Error& error) {
    heal(extent, layout_.homes_of(extent.start).home, into, error, true);
  }
}

ConstBytes Volume::read_in_place(Extent extent) {
  const size_t size_bytes = size_t{extent.count} * shape_.block_bytes;
  const uint64_t offset_bytes = data_offset_bytes(extent, size_bytes);
  disk_.run({.operation = device::Operation::read, .offset_bytes = offset_bytes, .length_bytes = size_bytes});
  const ConstBytes bytes = device_.mapping().subspan(offset_bytes, size_bytes);
  verify_data(extent, bytes);
  return bytes;
}

// Extents that lie close together go as one: reading the gap costs less than another request.
void Volume::prefetch(std::vector<Extent> extents) {
  const uint32_t gap_blocks = 128 * kKiB / shape_.block_bytes;
  std::ranges::sort(extents, {}, &Extent::start);
  for (auto extent = extents.begin(); extent != extents.end();) {
    const BlockNumber first = extent->start;
    BlockNumber end = extent->end();
    for (++extent; extent != extents.end() && raw(extent->start) <= uint64_t{raw(end)} + gap_blocks; ++extent)
      end = std::max(end, extent->end());
    const uint64_t begin_bytes = layout_.offset_bytes(layout_.homes_of(first).home);
    const uint64_t end_bytes = layout_.offset_bytes(layout_.homes_of(BlockNumber{raw(end) - 1}).home + 1);
    device_.prefetch(begin_bytes, end_bytes - begin_bytes);
  }
}

void Volume::note_allocated(Extent extent) {
  to_discard_.erase(extent);
  track_allocated(extent);
}

void Volume::make_reusable(Extent extent) {
  reusable_.push_back(extent);
  if (options_.discard.value_or(device_.geometry().wants_discard)) to_discard_.insert(extent);
}

// The journal's old extension still holds the last commit's body. That is safe: it lies among the new blocks, which the
// next commit only frees.
Extent Volume::grow(uint64_t size_bytes) {
  require_writable();
  require(!has_changes() && !is_committing());
  disk_.wait_for_all();
  require_reachable(*this, size_bytes);
  device_.grow(size_bytes);
  const format::Layout grown = layout_.grown(label_, round_down(size_bytes, label_.block_bytes));
  try {
    states_.write(with_size_of(grown, state()));  // First, since a repair loses no block by taking too large a size.
    store_size(grown.size_bytes());
  } catch (const Error& error) {
    fail(error);
    throw;
  }
  const BlockNumber old_end{block_count()};
  set_layout(grown);
  if (!shape_.has_journal) label_.size_bytes = grown.size_bytes();
  return Extent::between(old_end, BlockNumber{block_count()});
}

Disk::Ticket Volume::start_discard(Extent extent) {
  require_writable();
  require(layout_.adjacent_part(extent) == extent);
  return start_discards({extent}).at(0);
}

std::vector<Disk::Ticket> Volume::start_discards(const std::vector<Extent>& extents) {
  std::vector<Disk::Ticket> tickets;
  for (Extent rest : extents) {
    while (rest.count > 0) {
      const Extent part = layout_.adjacent_part(rest);
      const uint64_t length_bytes = uint64_t{part.count} * shape_.block_bytes;
      tickets.push_back(disk_.enqueue(Request::discard(data_offset_bytes(part, length_bytes), length_bytes)));
      rest = rest.after(part.count);
    }
  }
  return tickets;
}

void Volume::discard_idle_journal() {
  require_writable();
  try {
    disk_.flush();
  } catch (const Error& error) {
    fail(error);
    throw;
  }
  for (const auto& [start, count] : idle_extents()) {
    disk_.run(Request::discard(layout_.offset_bytes(start), count * shape_.block_bytes));
  }
}

void Volume::close() {
  commit();
  if (!writable_) return;
  disk_.wait_for_all();
  set_feature(&format::Label::incompatible_features, format::kOneFlushCommitsFeature, false);
  format::State clean = state();
  clean.dirty = 0;
  clean.closed_sequence = commit_sequence();
  try {
    disk_.flush();
    states_.write(clean);
  } catch (const Error& error) {
    fail(error);
    throw;
  }
  set_writable(false);
  disk_.healer.pass_news();
}

void Volume::reopen() {
  require(!writable_ && options_.access == Access::read_write && read_only_reason_.empty());
  set_writable(true);
  begin_writing(state().epoch, [] {});
}

void Volume::require_writable() const {
  if (!writable_)
    refuse(EROFS, "the volume is read-only{}{}", read_only_reason_.empty() ? "" : ": ", read_only_reason_);
}

void Volume::record_error(const Error& error) {
  if (!first_error_) first_error_ = error;
  if (!writable_ || state().error != 0) return;
  format::State marked = state();
  marked.error = 1;
  marked.error_text = text_field<sizeof marked.error_text>(error.what());
  try {
    states_.write(marked);
  } catch (const Error& failure) {
    give_up(failure);
    turn_read_only(failure.what());
  }
}

void Volume::fail(const Error& error) {
  if (!writable_) return;
  give_up(error);
  record_error(error);
  turn_read_only(error.what());
}

void Volume::give_up(const Error& error) {
  if (!failure_) failure_ = error;
  steps_.abandon();
  retract_commit();
}

void Volume::turn_read_only(const std::string& reason) {
  if (read_only_reason_.empty()) read_only_reason_ = reason;
  if (writable_) log("the volume is read-only: " + reason);
  set_writable(false);
}

void Volume::note_bad_copy(const Error& error) {
  log(fmt::format("{}; using the other copy", error.what()));
  record_error(error);
}

void Volume::log(const std::string& line) const {
  if (options_.log) options_.log(line);
}

}  // namespace hwfs::volume
