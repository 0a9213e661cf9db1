// A list of records that is stored in pages, and each page twice. It grows and shrinks at its end, and only the pages
// that change are written.
#pragma once

#include <set>

#include "core/format/snapshots.h"
#include "core/volume/volume.h"

namespace hwfs::snapshot {

// Where snapshots get the blocks that they own, and return those that they no longer need.
struct Space {
  std::function<BlockNumber(bool is_second_copy)> allocate;
  std::function<void(Extent, device::BlockClass)> release;
};

inline void write_block(volume::Volume& volume, BlockNumber number, ConstBytes bytes) {
  const volume::BlockRef block = volume.new_metadata(number);
  copy_bytes(bytes, block->bytes);
  volume.write_metadata(block);
}

// A copy is stored with its bits inverted, so that a repair that searches for lost metadata never takes it for the
// tree's.
inline ByteVector inverted(ByteVector bytes) {
  for (std::byte& byte : bytes) byte = ~byte;
  return bytes;
}

inline void write_copy(volume::Volume& volume, BlockNumber number, ConstBytes original) {
  write_block(volume, number, inverted({original.begin(), original.end()}));
}

// From the second block if the first is damaged. Either may be none, but not both.
inline volume::BlockRef read_either(volume::Volume& volume, const format::Twins& twins) {
  if (twins[0] == BlockNumber::none) return volume.read_metadata(twins[1]);
  try {
    return volume.read_metadata(twins[0]);
  } catch (const Error& error) {
    if (twins[1] == BlockNumber::none) throw;
    volume::BlockRef block = volume.read_metadata(twins[1]);
    volume.note_bad_copy(error);
    return block;
  }
}

template <class Record>
class PagedList {
 public:
  // Reads the whole list, from its last page.
  PagedList(volume::Volume& volume, uint32_t magic, SnapshotId owner, format::Twins page)
      : volume_(&volume),
        magic_(magic),
        owner_(owner),
        page_records_(format::records_per_page<Record>(volume.shape())) {
    const auto is_valid = [&](const auto& item) {
      return format::is_valid(item, volume.shape(), volume.block_count());
    };
    if (!is_valid(page)) fail_damaged("a list of the snapshots starts outside the volume");
    for (uint32_t later_position = 0; page != format::Twins{};) {
      const volume::BlockRef block = read_either(volume, page);
      const auto header = load<format::PageHeader>(block->bytes);
      const bool is_in_place = pages_.empty()
                                   ? header.record_count > 0 && header.record_count <= page_records_
                                   : header.record_count == page_records_ && header.position + 1 == later_position;
      if (header.magic != magic || header.owner != owner || !is_in_place || !is_valid(header.previous) ||
          (header.position == 0) != (header.previous == format::Twins{})) {
        fail_damaged("block {} is not the page that the snapshots should have there", block->number);
      }
      for (size_t i = header.record_count; i-- > 0;) {
        if (!is_valid(records_.emplace_back(load<Record>(block->bytes, sizeof header + i * sizeof(Record)))))
          fail_damaged("block {} has a record of a snapshot that cannot be right", block->number);
      }
      pages_.push_back(std::exchange(page, header.previous));
      later_position = header.position;
    }
    std::ranges::reverse(records_);
    std::ranges::reverse(pages_);
  }

  const std::vector<Record>& records() const { return records_; }
  const std::vector<format::Twins>& pages() const { return pages_; }
  uint64_t blocks_for(uint64_t record_count) const { return 2 * divide_up(record_count, page_records_); }

  Record& edit(size_t index) {
    changed_pages_.insert(index / page_records_);
    return records_[index];
  }
  void push_back(const Record& record) {
    records_.push_back(record);
    edit(records_.size() - 1);
  }
  void pop_back() {
    edit(records_.size() - 1);
    records_.pop_back();
  }

  // Returns the last page.
  format::Twins store(const Space& space) {
    const size_t page_count = divide_up(records_.size(), page_records_);
    while (pages_.size() < page_count) pages_.push_back({space.allocate(false), space.allocate(true)});
    for (; pages_.size() > page_count; pages_.pop_back()) {
      for (const BlockNumber block : pages_.back()) space.release({block, 1}, device::BlockClass::metadata);
    }
    for (const size_t position : std::exchange(changed_pages_, {})) {
      if (position < page_count) write_page(position);
    }
    return pages_.empty() ? format::Twins{} : pages_.back();
  }

 private:
  void write_page(uint32_t position) {
    const auto rest = std::span(records_).subspan(position * page_records_);
    const auto records = rest.first(std::min(rest.size(), page_records_));
    const format::PageHeader header{magic_, owner_, position, static_cast<uint32_t>(records.size()),
                                    position > 0 ? pages_[position - 1] : format::Twins{}};
    ByteVector bytes(volume_->shape().block_bytes);
    hwfs::store(bytes, 0, header);
    copy_bytes(std::as_bytes(records), Bytes(bytes).subspan(sizeof header));
    for (const BlockNumber block : pages_[position]) write_block(*volume_, block, bytes);
  }

  volume::Volume* volume_;
  uint32_t magic_;
  SnapshotId owner_;
  size_t page_records_;
  std::vector<Record> records_;
  std::vector<format::Twins> pages_;
  std::set<size_t> changed_pages_;
};

}  // namespace hwfs::snapshot
