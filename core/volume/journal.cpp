#include "core/volume/journal.h"

#include "core/volume/header_copies.h"
#include "core/volume/journal_body.h"

namespace hwfs::volume {
namespace {

using format::BodyHeader;
using format::CommitRecord;
using format::Homes;

constexpr uint64_t kLargestSmallBodyBytes = 512 * kKiB;
// If more blocks than this would be carried into the next body, they are checkpointed instead.
constexpr size_t kMostCarriedBlocks = 8;
// A block that changes in every commit has one copy, in the journal. This bounds how far its home falls behind.
constexpr uint32_t kMostSmallCommits = 256;

void add_images(std::vector<BlockImage>& images, const Homes& homes, ConstBytes bytes) {
  images.push_back({homes.home, bytes});
  if (homes.backup != DeviceBlock::none) images.push_back({homes.backup, bytes});
}

}  // namespace

Journal::Journal(Disk& disk, const format::Label& label) : disk_(disk) {
  const format::Layout layout(label, label.size_bytes);
  const auto first = read_header<CommitRecord>(disk, layout.record_offset_bytes(0), label.uuid);
  const auto second = read_header<CommitRecord>(disk, layout.record_offset_bytes(1), label.uuid);
  if (!first && !second) fail_damaged("both copies of the commit record are damaged");
  const bool first_is_newest = first && (!second || first->sequence >= second->sequence);
  newest_ = first_is_newest ? *first : *second;
  if (first != second) stale_copy_ = first_is_newest ? 1 : 0;
  const auto require_possible = [&] {
    const std::optional<format::Layout> committed = format::Layout::of_record(label, newest_);
    if (!committed || newest_.image_count > committed->most_images() || newest_.first_copy >= format::kCopies ||
        newest_.new_block_count > format::kMostNewBlocks) {
      fail_damaged("the commit record describes an impossible volume");
    }
  };
  require_possible();

  // The other copy is written only after the flush. So a one-flush commit is in doubt only if that copy still holds the
  // previous commit's record.
  const std::optional<CommitRecord>& other = first_is_newest ? second : first;
  const bool is_in_doubt =
      label.has_one_flush_commits() && newest_.is_one_flush != 0 && other && other->sequence + 1 == newest_.sequence;
  was_in_doubt_ = is_in_doubt && has_arrived(newest_layout(label));
  if (!is_in_doubt || was_in_doubt_) return;
  newest_ = *other;
  stale_copy_ = first_is_newest ? 0 : 1;
  require_possible();
}

// A torn write often leaves a sector that cannot be read. So a block that fails a second read too has not arrived.
bool Journal::has_arrived(const format::Layout& layout) {
  const std::vector<Copies> body_copies = read_body_copies(layout);
  const auto is_unreadable = [](const Copies& block) {
    return std::ranges::all_of(block, [](const Copy& copy) { return copy.bytes.empty(); });
  };
  if (std::ranges::any_of(body_copies, is_unreadable)) return false;
  const std::vector<Copies> copies = read_new_blocks(layout);
  const ByteVector body = assemble_body(layout, newest_, body_copies);
  return is_listed(choose_new_blocks(layout, newest_, body, copies), body);
}

bool Journal::is_listed(const std::vector<ConstBytes>& new_blocks, ConstBytes body) const {
  NewBlocks found;
  for (size_t index = 0; const ConstBytes bytes : new_blocks) {
    if (bytes.empty()) return false;
    found.note_written({newest_.new_blocks.at(index++), 1}, bytes);
  }
  CommitRecord record = newest_;
  found.list_in(record, body);
  return record == newest_;
}

std::vector<Copies> Journal::read_new_blocks(const format::Layout& layout) {
  std::vector<Copies> copies;
  for (const BlockNumber number : std::span(newest_.new_blocks).first(newest_.new_block_count)) {
    if (raw(number) >= layout.block_count()) fail_damaged("the commit record lists a block outside the volume");
    copies.push_back(disk_.healer.read_blocks({layout.homes_of(number).home, 1})[0]);
  }
  return copies;
}

std::vector<Copies> Journal::read_body_copies(const format::Layout& layout) {
  std::vector<Copies> copies;
  if (newest_.image_count == 0) return copies;
  const uint64_t blocks = format::descriptor_blocks(newest_.image_count, layout.block_bytes()) + newest_.image_count;
  for (const format::DeviceExtent& extent : layout.body_extents(newest_.sequence, 0, blocks))
    std::ranges::move(disk_.healer.read_blocks(extent), std::back_inserter(copies));
  return copies;
}

// Each member gets all of the commit before it gets a record that says that it has.
void Journal::settle_blocks(const format::Layout& layout, ConstBytes body) {
  const size_t block_bytes = layout.block_bytes();
  for (size_t block = 0; const Copies& copies : read_body_copies(layout)) {
    for (const Copy& copy : copies)
      disk_.healer.settle(copy, body.subspan(block * block_bytes, block_bytes), "the journal");
    ++block;
  }
  if (was_in_doubt_) {
    const std::vector<Copies> copies = read_new_blocks(layout);
    const std::vector<ConstBytes> chosen = choose_new_blocks(layout, newest_, body, copies);
    if (!is_listed(chosen, body))
      fail_io(EIO, "the blocks of commit {} changed while they were read", newest_.sequence);
    for (size_t index = 0; index < copies.size(); ++index) {
      for (const Copy& copy : copies[index]) disk_.healer.settle(copy, chosen[index], "a new block");
      disk_.healer.pass_on(copies[index][0].offset_bytes, chosen[index]);
    }
  }
  disk_.flush();
}

void Journal::settle_records(const format::Layout& layout) {
  std::vector<HeaderToSettle> headers;
  for (size_t place = 0; place < format::kCopies; ++place) {
    for (const Copy& copy : read_header_copies(disk_, layout.record_offset_bytes(place))) {
      const auto record = header_in<CommitRecord>(copy, newest_.uuid);
      const bool is_of_use = record && record->sequence <= newest_.sequence;
      headers.push_back(
          {copy, format::encode_header(newest_), is_of_use ? std::optional(age_of(*record)) : std::nullopt});
    }
  }
  settle_headers(disk_, std::move(headers), "the commit record");
}

bool Journal::inspect(const format::Layout& layout, Aim aim) {
  const std::vector<Copies> copies = read_body_copies(layout);
  const ByteVector body = assemble_body(layout, newest_, copies);
  const bool is_whole = body.empty() || crc32c(body) == newest_.body_crc;
  for (size_t block = 0; is_whole && block < copies.size(); ++block) {
    const ConstBytes good = ConstBytes(body).subspan(block * layout.block_bytes(), layout.block_bytes());
    disk_.healer.repair(copies[block], good, "the journal");
    if (aim == Aim::rebuild) disk_.healer.pass_on(copies[block][0].offset_bytes, good);
  }
  for (size_t place = 0; place < format::kCopies; ++place)
    inspect_known(disk_.healer, layout.record_offset_bytes(place), format::encode_header(newest_), "the commit record",
                  aim);
  return is_whole;
}

void Journal::write_empty(Disk& disk, const format::Label& label) {
  const format::Layout layout(label, label.size_bytes);
  const ByteVector bytes = format::encode_header(CommitRecord{.uuid = label.uuid, .size_bytes = label.size_bytes});
  for (size_t copy = 0; copy < format::kCopies; ++copy) {
    disk.run(Request::write(layout.record_offset_bytes(copy), bytes, BlockClass::journal));
  }
}

void Journal::replay_in_memory(const format::Layout& layout) {
  const ByteVector body = read_body(layout);
  for (const BlockImage& image : images_in(layout, body)) disk_.overlay(image);
}

void Journal::replay_on_device(const format::Layout& layout) {
  const ByteVector body = read_body(layout);
  std::vector<BlockImage> images = images_in(layout, body);
  if (disk_.healer.is_mirrored()) {
    settle_blocks(layout, body);
    settle_records(layout);
  }
  // After a failed flush, the host's page cache can show a record that the disk never got. So both copies are written
  // anew, and the doubtful one first.
  const size_t doubtful_copy = std::exchange(stale_copy_, std::nullopt).value_or(1 - newest_.first_copy);
  disk_.finish(start_record(layout, newest_, doubtful_copy));
  disk_.flush();
  disk_.finish(start_record(layout, newest_, 1 - doubtful_copy));
  disk_.write_blocks(std::move(images), BlockClass::metadata);
  disk_.flush();
}

void Journal::repair_record_copies(const format::Layout& layout) {
  if (disk_.healer.is_mirrored()) settle_records(layout);
  if (!stale_copy_) return;
  disk_.finish(start_record(layout, newest_, *std::exchange(stale_copy_, std::nullopt)));
  disk_.flush();
}

bool Journal::would_be_small(const format::Layout& layout, size_t changed_blocks) const {
  const uint64_t most = std::min<uint64_t>(kLargestSmallBodyBytes / layout.block_bytes(), layout.most_images());
  return changed_blocks + logged_.size() <= most && small_commits_ < kMostSmallCommits &&
         layout.size_bytes() == newest_.size_bytes;
}

void Journal::write_body(const format::Layout& layout, const Commit& commit) {
  if (commit.changed.size() > layout.most_images())
    fail_io(EIO, "a transaction of {} blocks outgrew the journal", commit.changed.size());
  small_commits_ = commit.is_small ? small_commits_ + 1 : 0;
  std::vector<std::pair<BlockRef, ConstBytes>> images;
  for (const BlockRef& block : commit.changed) {
    logged_.erase(block->homes.home);
    images.emplace_back(block, block->bytes);
  }
  // A small commit may have no flush between these blocks' checkpoint and its record, so its body has them either way.
  if (commit.is_small) {
    for (const auto& [home, carried] : logged_) images.emplace_back(carried.block, carried.image());
  }

  CommitRecord& record = next_.emplace(CommitRecord{.uuid = newest_.uuid,
                                                    .sequence = newest_.sequence + 1,
                                                    .epoch = commit.epoch,
                                                    .size_bytes = layout.size_bytes(),
                                                    .image_count = static_cast<uint32_t>(images.size()),
                                                    .extension_blocks = layout.extension_blocks()});
  const size_t block_bytes = layout.block_bytes();
  const size_t first_image = format::descriptor_blocks(images.size(), block_bytes);
  const auto body = std::make_shared<ByteVector>((first_image + images.size()) * block_bytes);
  store(*body, 0, body_header_of(record));
  for (size_t index = 0; index < images.size(); ++index) {
    store(*body, homes_offset(index), images[index].first->homes);
    copy_bytes(images[index].second, Bytes(*body).subspan((first_image + index) * block_bytes));
  }
  record.body_crc = crc32c(*body);
  if (commit.new_blocks != nullptr) {
    record.first_copy = 1 - newest_.first_copy;  // The other is the only one that has been flushed.
    commit.new_blocks->list_in(record, *body);
  }
  for (ConstBytes rest = *body;
       const auto& [start, count] : layout.body_extents(record.sequence, 0, body->size() / block_bytes)) {
    disk_.write_behind(
        Request::write(layout.offset_bytes(start), rest.first(count * block_bytes), BlockClass::journal));
    rest = rest.subspan(count * block_bytes);
  }

  const bool checkpoints = !commit.is_small || logged_.size() > kMostCarriedBlocks;
  if (checkpoints) checkpoint();
  for (size_t index = 0; index < (checkpoints ? commit.changed.size() : images.size()); ++index)
    logged_[images[index].first->homes.home] = {images[index].first, body, (first_image + index) * block_bytes};
}

void Journal::write_record(const format::Layout& layout) { start_record(layout, next_.value(), next_->first_copy); }

void Journal::confirm(const format::Layout& layout) {
  newest_ = std::exchange(next_, std::nullopt).value();
  start_record(layout, newest_, 1 - newest_.first_copy);
}

void Journal::checkpoint() {
  std::vector<BlockImage> images;
  for (const auto& [home, logged] : logged_) add_images(images, logged.block->homes, logged.image());
  disk_.start_blocks(std::move(images), BlockClass::metadata);
  logged_.clear();
}

void Journal::retract(const format::Layout& layout) {
  const std::optional<CommitRecord> failed = std::exchange(next_, std::nullopt);
  if (failed && failed->is_one_flush != 0) disk_.outcome(start_record(layout, newest_, failed->first_copy));
}

// The newest journal body is kept even on a clean volume: if the newer copy of the state were damaged, the older would
// ask for its replay.
std::vector<format::DeviceExtent> Journal::idle_extents(const format::Layout& layout) const {
  const uint64_t body_blocks =
      format::descriptor_blocks(newest_.image_count, layout.block_bytes()) + newest_.image_count;
  std::vector<format::DeviceExtent> idle = layout.body_extents(newest_.sequence + 1, 0, layout.longest_body_blocks());
  std::ranges::copy(layout.body_extents(newest_.sequence, body_blocks, layout.longest_body_blocks()),
                    std::back_inserter(idle));
  return idle;
}

ByteVector Journal::read_body(const format::Layout& layout) {
  if (newest_.image_count == 0) return {};
  if (disk_.healer.is_mirrored()) {
    const std::vector<Copies> blocks = read_body_copies(layout);
    ByteVector body = assemble_body(layout, newest_, blocks);
    // A copy that cannot be read may yet be whole, so that is no damage.
    for (const Copies& copies : crc32c(body) != newest_.body_crc ? std::span(blocks) : std::span<const Copies>()) {
      for (const Copy& copy : copies) disk_.finish(copy.memory);
    }
    return body;
  }
  const size_t block_bytes = layout.block_bytes();
  const uint64_t body_blocks = format::descriptor_blocks(newest_.image_count, block_bytes) + newest_.image_count;
  ByteVector body(body_blocks * block_bytes);
  for (Bytes rest = body; const auto& [start, count] : layout.body_extents(newest_.sequence, 0, body_blocks)) {
    disk_.run(Request::read(layout.offset_bytes(start), rest.first(count * block_bytes)));
    rest = rest.subspan(count * block_bytes);
  }
  return body;
}

std::vector<BlockImage> Journal::images_in(const format::Layout& layout, ConstBytes body) const {
  std::vector<BlockImage> images;
  if (body.empty()) return images;
  if (crc32c(body) != newest_.body_crc || load<BodyHeader>(body) != body_header_of(newest_)) {
    fail_damaged("the journal of commit {} is damaged", newest_.sequence);
  }
  const size_t block_bytes = layout.block_bytes();
  const ConstBytes blocks = body.last(newest_.image_count * block_bytes);
  for (size_t index = 0; index < newest_.image_count; ++index)
    add_images(images, load<Homes>(body, homes_offset(index)), blocks.subspan(index * block_bytes, block_bytes));
  if (!std::ranges::all_of(images, [&](const BlockImage& image) { return layout.is_home(image.address); })) {
    fail_damaged("the journal of commit {} names a block outside the volume", newest_.sequence);
  }
  return images;
}

Disk::Ticket Journal::start_record(const format::Layout& layout, const CommitRecord& record, size_t copy) {
  const ByteVector bytes = format::encode_header(record);
  return disk_.write_behind(Request::write(layout.record_offset_bytes(copy), bytes, BlockClass::journal));
}

std::vector<BlockImage> home_images(const std::list<BlockRef>& blocks) {
  std::vector<BlockImage> images;
  for (const BlockRef& block : blocks) add_images(images, block->homes, block->bytes);
  return images;
}

}  // namespace hwfs::volume
