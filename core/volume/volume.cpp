#include "core/volume/volume.h"

#include "core/base/size.h"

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
         "it is too short: the volume needs {} bytes, and {} of them are missing; it was truncated, so copy it again",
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
  if (label.read_only_features != 0) {
    turn_read_only(fmt::format("it uses features ({:#x}) that only a newer HWFS can write", label.read_only_features));
  }
}

void Volume::set_layout(const format::Layout& layout) {
  require_size(device_, layout.size_bytes());
  layout_ = layout;
}

void Volume::begin_writing(uint64_t last_epoch, const std::function<void()>& recover) {
  if (!writable_) return;
  try {
    // If only the daemon died, what we have read may not be durable yet, and its other copy is about to be written.
    disk_.flush();
    recover();
    format::State dirty = with_size_of(layout_, state());
    dirty.dirty = 1;
    dirty.epoch = std::max(dirty.epoch, last_epoch) + 1;
    states_.write(dirty);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::io) throw;
    record_error(error);
    failed_ = false;  // Even if that failed too, there are no changes to lose.
    turn_read_only(error.what());
  }
}

BlockRef Volume::blank_block(BlockNumber number) const {
  if (number == BlockNumber::none || raw(number) >= block_count())
    fail_damaged("block {} is outside the volume", number);
  return std::make_shared<Block>(Block{layout_.homes_of(number), number, ByteVector(shape_.block_bytes)});
}

uint64_t Volume::data_offset_bytes(Run run, size_t size_bytes) const {
  require(layout_.adjacent_part(run) == run && size_bytes == size_t{run.count} * shape_.block_bytes);
  return layout_.offset_bytes(layout_.homes_of(run.start).home);
}

Transfer Volume::start_read(Run run, Bytes into) {
  return {disk_.start(Request::read(data_offset_bytes(run, into.size()), into)), run, into};
}

Transfer Volume::start_write(Run run, ConstBytes from, BlockClass block_class) {
  require_writable();
  record_data(run, from);
  return {disk_.start(Request::write(data_offset_bytes(run, from.size()), from, block_class)), run, {}};
}

void Volume::finish(const Transfer& transfer) {
  const bool is_write = transfer.read_into.empty();
  try {
    disk_.finish(transfer.ticket);
  } catch (const Error& error) {
    if (is_write) fail(error);
    throw;
  }
  if (!is_write) verify_data(transfer.run, transfer.read_into);
}

ConstBytes Volume::read_in_place(Run run) {
  const size_t size_bytes = size_t{run.count} * shape_.block_bytes;
  const uint64_t offset_bytes = data_offset_bytes(run, size_bytes);
  disk_.run({.operation = device::Operation::read, .offset_bytes = offset_bytes, .length_bytes = size_bytes});
  const ConstBytes bytes = device_.mapping().subspan(offset_bytes, size_bytes);
  verify_data(run, bytes);
  return bytes;
}

// Runs that lie close together go as one: reading the gap costs less than another request.
void Volume::prefetch(std::vector<Run> runs) {
  const uint32_t gap_blocks = 128 * kKiB / shape_.block_bytes;
  std::ranges::sort(runs, {}, &Run::start);
  for (auto run = runs.begin(); run != runs.end();) {
    const BlockNumber first = run->start;
    BlockNumber end = run->end();
    for (++run; run != runs.end() && raw(run->start) <= uint64_t{raw(end)} + gap_blocks; ++run)
      end = std::max(end, run->end());
    const uint64_t begin_bytes = layout_.offset_bytes(layout_.homes_of(first).home);
    const uint64_t end_bytes = layout_.offset_bytes(layout_.homes_of(BlockNumber{raw(end) - 1}).home + 1);
    device_.prefetch(begin_bytes, end_bytes - begin_bytes);
  }
}

void Volume::note_allocated(Run run) {
  to_discard_.erase(run);
  track_allocated(run);
}

void Volume::note_freed(Run run, BlockClass block_class) {
  if (options_.discard.value_or(device_.geometry().wants_discard)) to_discard_.insert(run);
  track_freed(run, block_class);
}

void Volume::commit() {
  if (failed_) fail_io(EIO, "the latest changes were not saved, because {}", read_only_reason_);
  if (!writable_ || !has_changes()) return;
  try {
    write_commit();
  } catch (const std::exception& failure) {
    fail(Error(ErrorKind::io, EIO, failure.what()));
    throw;
  }
  discard_freed_blocks();
}

// The old extension still holds the last commit's body. It lies among the new blocks, which the next commit only frees.
Run Volume::grow(uint64_t size_bytes) {
  require_writable();
  require(!has_changes());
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
  return Run::between(old_end, BlockNumber{block_count()});
}

void Volume::discard(const std::vector<Run>& runs) {
  require_writable();
  std::vector<Request> requests;
  for (Run rest : runs) {
    while (rest.count > 0) {
      const Run part = layout_.adjacent_part(rest);
      const uint64_t length_bytes = uint64_t{part.count} * shape_.block_bytes;
      requests.push_back(Request::discard(data_offset_bytes(part, length_bytes), length_bytes));
      rest = rest.after(part.count);
    }
  }
  disk_.run_all(requests);
}

void Volume::discard_idle_journal() {
  require_writable();
  try {
    disk_.flush();
  } catch (const Error& error) {
    fail(error);
    throw;
  }
  for (const auto& [start, count] : idle_stretches()) {
    disk_.run(Request::discard(layout_.offset_bytes(start), count * shape_.block_bytes));
  }
}

void Volume::discard_freed_blocks() {
  try {
    discard(std::exchange(to_discard_, {}).runs());
  } catch (const Error& error) {
    log(error.what());  // The commit stands; only some space stays taken.
  }
}

void Volume::close() {
  commit();
  if (!writable_) return;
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
  writable_ = false;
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
  marked.error_text = format::text_field<sizeof marked.error_text>(error.what());
  try {
    states_.write(marked);
  } catch (const Error& failure) {
    failed_ = true;
    turn_read_only(failure.what());
  }
}

void Volume::fail(const Error& error) {
  if (!writable_) return;
  failed_ = true;
  record_error(error);
  turn_read_only(error.what());
}

void Volume::turn_read_only(const std::string& reason) {
  if (read_only_reason_.empty()) read_only_reason_ = reason;
  if (std::exchange(writable_, false)) log("the volume is read-only: " + reason);
}

void Volume::note_bad_copy(const Error& error) {
  log(fmt::format("{}; using the other copy", error.what()));
  record_error(error);
}

void Volume::log(const std::string& line) const {
  if (options_.log) options_.log(line);
}

}  // namespace hwfs::volume
