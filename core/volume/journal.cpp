#include "core/volume/journal.h"

#include "core/volume/state_copies.h"

namespace hwfs::volume {
namespace {

using format::BodyHeader;
using format::CommitRecord;
using format::Homes;

BodyHeader body_header_of(const CommitRecord& record) {
  return {.image_count = record.image_count, .sequence = record.sequence, .epoch = record.epoch};
}

size_t entry_offset(size_t index) { return sizeof(BodyHeader) + index * sizeof(Homes); }

void add_images(std::vector<BlockImage>& images, const Homes& homes, ConstBytes bytes) {
  images.push_back({homes.home, bytes});
  if (homes.mirror != DeviceBlock::none) images.push_back({homes.mirror, bytes});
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
  const std::optional<format::Layout> committed = format::Layout::of_record(label, newest_);
  if (!committed || newest_.image_count > committed->most_images()) {
    fail_damaged("the commit record describes an impossible volume");
  }
}

void Journal::write_empty(Disk& disk, const format::Label& label) {
  const format::Layout layout(label, label.size_bytes);
  const ByteVector bytes = format::encode_header(CommitRecord{.uuid = label.uuid, .size_bytes = label.size_bytes});
  for (size_t copy = 0; copy < format::kCopies; ++copy) {
    disk.run(Request::write(layout.record_offset_bytes(copy), bytes, BlockClass::journal));
  }
}

void Journal::replay_in_memory(const format::Layout& layout) {
  ByteVector body;
  for (const BlockImage& image : read_body(layout, body)) disk_.overlay(image);
}

void Journal::replay_on_device(const format::Layout& layout) {
  ByteVector body;
  std::vector<BlockImage> images = read_body(layout, body);
  // After a failed flush, the host's cache can show a record that the disk never got. So both copies are written anew.
  const size_t first_copy = std::exchange(stale_copy_, std::nullopt).value_or(1);
  write_record(layout, first_copy);
  disk_.flush();
  write_record(layout, 1 - first_copy);
  disk_.write_blocks(std::move(images), BlockClass::metadata);
  disk_.flush();
}

void Journal::mend_record_copies(const format::Layout& layout) {
  if (!stale_copy_) return;
  write_record(layout, *std::exchange(stale_copy_, std::nullopt));
  disk_.flush();
}

void Journal::commit(const format::Layout& layout, const std::list<BlockRef>& blocks, uint64_t epoch) {
  if (blocks.size() > layout.most_images())
    fail_io(EIO, "a transaction of {} blocks outgrew the journal", blocks.size());
  CommitRecord record{.uuid = newest_.uuid,
                      .sequence = newest_.sequence + 1,
                      .epoch = epoch,
                      .size_bytes = layout.size_bytes(),
                      .image_count = static_cast<uint32_t>(blocks.size()),
                      .extension_blocks = layout.extension_blocks()};
  const size_t block_bytes = layout.block_bytes();
  ByteVector descriptor(format::descriptor_blocks(blocks.size(), block_bytes) * block_bytes);
  store(descriptor, 0, body_header_of(record));
  for (size_t index = 0; const BlockRef& block : blocks) store(descriptor, entry_offset(index++), block->homes);

  std::vector<BlockImage> body;
  const auto append = [&](ConstBytes bytes) {
    body.push_back({.bytes = bytes});
    record.body_crc = crc32c(bytes, record.body_crc);
  };
  for (size_t at = 0; at < descriptor.size(); at += block_bytes)
    append(ConstBytes(descriptor).subspan(at, block_bytes));
  for (const BlockRef& block : blocks) append(block->bytes);
  for (size_t index = 0; const auto& [start, count] : layout.body_stretches(record.sequence, 0, body.size())) {
    for (uint64_t i = 0; i < count; ++i) body[index++].address = start + i;
  }
  disk_.write_blocks(std::move(body), BlockClass::journal);
  disk_.flush();
  newest_ = record;
  write_record(layout, 0);
  disk_.flush();
}

void Journal::write_home(const format::Layout& layout, const std::list<BlockRef>& blocks) {
  write_record(layout, 1);
  disk_.write_blocks(home_images(blocks), BlockClass::metadata);
}

// The newest body stays even on a clean volume: if the newer state were damaged, the older would ask for it.
std::vector<format::Stretch> Journal::idle_stretches(const format::Layout& layout) const {
  const uint64_t body_blocks =
      format::descriptor_blocks(newest_.image_count, layout.block_bytes()) + newest_.image_count;
  std::vector<format::Stretch> idle = layout.body_stretches(newest_.sequence + 1, 0, layout.longest_body_blocks());
  std::ranges::copy(layout.body_stretches(newest_.sequence, body_blocks, layout.longest_body_blocks()),
                    std::back_inserter(idle));
  return idle;
}

std::vector<BlockImage> Journal::read_body(const format::Layout& layout, ByteVector& body) {
  std::vector<BlockImage> images;
  if (newest_.image_count == 0) return images;
  const size_t block_bytes = layout.block_bytes();
  const size_t first_image = format::descriptor_blocks(newest_.image_count, block_bytes);
  const uint64_t body_blocks = first_image + newest_.image_count;
  body.resize(body_blocks * block_bytes);
  for (Bytes rest = body; const auto& [start, count] : layout.body_stretches(newest_.sequence, 0, body_blocks)) {
    disk_.run(Request::read(layout.offset_bytes(start), rest.first(count * block_bytes)));
    rest = rest.subspan(count * block_bytes);
  }
  if (crc32c(body) != newest_.body_crc || load<BodyHeader>(body) != body_header_of(newest_)) {
    fail_damaged("the journal of commit {} is damaged", newest_.sequence);
  }
  for (size_t index = 0; index < newest_.image_count; ++index) {
    const ConstBytes bytes = ConstBytes(body).subspan((first_image + index) * block_bytes, block_bytes);
    add_images(images, load<Homes>(body, entry_offset(index)), bytes);
  }
  if (!std::ranges::all_of(images, [&](const BlockImage& image) { return layout.is_home(image.address); })) {
    fail_damaged("the journal of commit {} names a block outside the volume", newest_.sequence);
  }
  return images;
}

void Journal::write_record(const format::Layout& layout, size_t copy) {
  const ByteVector bytes = format::encode_header(newest_);
  disk_.run(Request::write(layout.record_offset_bytes(copy), bytes, BlockClass::journal));
}

std::vector<BlockImage> home_images(const std::list<BlockRef>& blocks) {
  std::vector<BlockImage> images;
  for (const BlockRef& block : blocks) add_images(images, block->homes, block->bytes);
  return images;
}

}  // namespace hwfs::volume
