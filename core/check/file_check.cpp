// One file's pointers, and the data that they lead to.
#include <map>

#include "core/check/checker.h"
#include "core/format/list_blocks.h"

namespace hwfs::check {
namespace {

using format::Pointer;
using Positions = std::map<uint64_t, BlockNumber>;

class FileCheck {
 public:
  FileCheck(Checker& checker, SlotNumber number, const format::Slot& slot, Ownership ownership)
      : checker_(checker), shape_(checker.shape), number_(number), slot_(slot), ownership_(ownership) {}

  Contents run() {
    const size_t problems_before = checker_.report.problems.size();
    for (size_t index = 0; index < shape_.direct_pointers; ++index) add_pointer(index, slot_.direct_pointer(index));
    Positions inodes;
    const bool chain_is_whole = walk_chain(format::kInodeMagic, slot_.root_inode, Fault::pointer_chain,
                                           [&](uint64_t position, BlockNumber address, ConstBytes block) {
                                             inodes[position] = address;
                                             add_inode(position, block);
                                           });
    end_extent();
    if (!chain_is_whole && slot_.kind == format::SlotKind::data) {
      Problem& loss = checker_.report.losses.emplace_back(Problem{Fault::pointer_chain, {}, number_});
      loss.detail = fmt::format("some or all from byte {} on", written_end_ * shape_.block_bytes);
    }
    check_double_indirect(inodes, chain_is_whole);
    if (checker_.report.problems.size() == problems_before) check_totals();
    contents_.length_bytes = std::min<uint64_t>(slot_.length_bytes, contents_.blocks.size() * shape_.block_bytes);
    return std::move(contents_);
  }

 private:
  // A chain that loops claims a block twice, which ends the walk.
  template <class Visit>
  bool walk_chain(uint32_t magic, BlockNumber address, Fault fault, Visit visit) {
    for (uint32_t position = 0; address != BlockNumber::none; ++position) {
      volume::BlockRef block;
      const bool readable = checker_.claim({address, 1}, number_) && checker_.attempt(fault, number_, [&] {
        block = checker_.read(address);
        position = format::decode_position(block->bytes, address, shape_, {magic, number_, slot_.generation, position});
      });
      if (!readable) return false;
      ++block_count_;
      visit(position, address, block->bytes);
      address = format::link_of(block->bytes);
      if (format::has_no_pointers(block->bytes, shape_) && (shape_.has_chain_gaps || address == BlockNumber::none)) {
        checker_.add(fault, number_, "pointer block {} is empty", block->number);
      }
    }
    return true;
  }

  void add_inode(uint64_t position, ConstBytes block) {
    for (size_t i = 0; i < shape_.inode_pointers; ++i)
      add_pointer(first_index_at(shape_, position) + i, format::pointer_at(block, shape_, i));
  }

  void check_double_indirect(const Positions& inodes, bool chain_is_whole) {
    Positions listed;
    const bool list_is_whole =
        walk_chain(format::kDoubleIndirectMagic, slot_.root_double_indirect, Fault::double_indirect,
                   [&](uint64_t position, BlockNumber /*address*/, ConstBytes block) {
                     for (size_t i = 0; i < shape_.double_indirect_pointers; ++i) {
                       const BlockNumber inode = format::address_at(block, shape_, i);
                       if (inode != BlockNumber::none) listed[first_inode_at(shape_, position) + i] = inode;
                     }
                   });
    if (chain_is_whole && list_is_whole && (inodes.size() > 1 ? listed != inodes : !listed.empty())) {
      checker_.add(Fault::double_indirect, number_, "its double-indirect list disagrees with its inode chain");
    }
  }

  void add_pointer(uint64_t index, Pointer pointer) {
    if (pointer.is_hole()) return;
    if (!gathered_.is_continued_by({index, pointer})) {
      end_extent();
      gathered_ = {index, pointer};
    }
    ++gathered_.count;
  }

  void end_extent() {
    const Extent extent = gathered_.blocks();
    if (extent.count == 0) return;
    if (!gathered_.first.is_unwritten()) written_end_ = gathered_.index + extent.count;
    if (gathered_.first.is_lost()) {
      checker_.report.lost_ranges.push_back(about_range(gathered_.index, extent.count, "were lost to damage"));
      return;
    }
    block_count_ += extent.count;
    const bool is_valid = ownership_ == Ownership::shares_contents
                              ? format::is_allocatable(extent, shape_, checker_.volume.block_count())
                              : checker_.claim(extent, number_);
    if (is_valid && gathered_.first.is_unwritten()) checker_.preallocated.include(extent);
    if (!is_valid || !gathered_.first.is_written()) return;
    if (!is_unverified_ && has_any(checker_.options.unverified, extent)) {
      is_unverified_ = true;
      checker_.report.unverified.push_back({Fault::checksum_table, "its checksums were lost", number_});
    }
    if (slot_.kind == format::SlotKind::data) return verify(extent);
    if (gathered_.index != contents_.blocks.size()) return;
    for (uint32_t i = 0; i < extent.count; ++i) contents_.blocks.push_back(extent.start + i);
  }

  void verify(Extent extent) {
    checker_.verify(extent);
    for (const Extent& bad : parts_of(extent, checker_.report.bad_data, true)) {
      const uint64_t index = gathered_.index + raw(bad.start) - raw(extent.start);
      checker_.report.problems.push_back(about_range(index, bad.count, "cannot be read, or fail their checksum"));
      checker_.lose(lost_bytes_text(checker_.report.problems.back()));
    }
  }

  Problem about_range(uint64_t index, uint64_t count, std::string_view what) const {
    const uint64_t begin = index * shape_.block_bytes;
    uint64_t end = (index + count) * shape_.block_bytes;
    if (begin < slot_.length_bytes) end = std::min(end, slot_.length_bytes);
    return {.fault = Fault::data,
            .detail = fmt::format("bytes {} to {} {}", begin, end - 1, what),
            .slot = number_,
            .offset_bytes = begin,
            .length_bytes = end - begin};
  }

  void check_totals() {
    if (shape_.has_attributes && block_count_ != slot_.block_count) {
      checker_.add(Fault::block_count, number_, "it has {} blocks, and its slot counts {}", block_count_,
                   slot_.block_count);
    }
    if (slot_.orphan != format::Orphan::no) return;  // An orphan may be partly freed.
    const uint64_t length_blocks = divide_up(slot_.length_bytes, shape_.block_bytes);
    if (written_end_ > length_blocks ||
        (slot_.kind == format::SlotKind::metadata && contents_.blocks.size() != length_blocks)) {
      checker_.add(Fault::length, number_, "its length of {} bytes does not match its blocks", slot_.length_bytes);
    }
  }

  Checker& checker_;
  const format::Shape& shape_;
  SlotNumber number_;
  const format::Slot& slot_;
  Ownership ownership_;
  Contents contents_;
  uint64_t block_count_ = 0;
  uint64_t written_end_ = 0;
  bool is_unverified_ = false;
  format::FileExtent gathered_;
};

}  // namespace

Contents walk_file(Checker& checker, SlotNumber number, const format::Slot& slot, Ownership ownership) {
  return FileCheck(checker, number, slot, ownership).run();
}

}  // namespace hwfs::check
