// One file's pointers, and the data that they lead to.
#include <map>

#include "core/check/survey.h"
#include "core/format/list_blocks.h"

namespace hwfs::check {
namespace {

using format::Pointer;
using Positions = std::map<uint64_t, BlockNumber>;

class FileWalk {
 public:
  FileWalk(Survey& survey, SlotNumber number, const format::Slot& slot, Ownership ownership)
      : survey_(survey), shape_(survey.shape), number_(number), slot_(slot), ownership_(ownership) {}

  Contents run() {
    const size_t problems_before = survey_.report.problems.size();
    for (size_t index = 0; index < shape_.direct_pointers; ++index) add_pointer(index, slot_.direct_pointer(index));
    Positions inodes;
    const bool chain_is_whole = walk_chain(format::kInodeMagic, slot_.root_inode, Fault::pointer_chain,
                                           [&](uint64_t position, BlockNumber address, ConstBytes block) {
                                             inodes[position] = address;
                                             add_inode(position, block);
                                           });
    end_extent();
    check_double_indirect(inodes, chain_is_whole);
    if (survey_.report.problems.size() == problems_before) check_totals();
    contents_.length_bytes = std::min<uint64_t>(slot_.length_bytes, contents_.blocks.size() * shape_.block_bytes);
    return std::move(contents_);
  }

 private:
  // A chain that loops claims a block twice, which ends the walk.
  template <class Visit>
  bool walk_chain(uint32_t magic, BlockNumber address, Fault fault, Visit visit) {
    for (uint32_t position = 0; address != BlockNumber::none; ++position) {
      volume::BlockRef block;
      const bool readable = survey_.claim({address, 1}, number_) && survey_.attempt(fault, number_, [&] {
        block = survey_.volume.read_metadata(address);
        position = format::decode_position(block->bytes, address, shape_, {magic, number_, slot_.generation, position});
      });
      if (!readable) return false;
      ++block_count_;
      visit(position, address, block->bytes);
      address = format::link_of(block->bytes);
      if (format::has_no_pointers(block->bytes, shape_) && (shape_.is_posix() || address == BlockNumber::none)) {
        survey_.add(fault, number_, "pointer block {} is empty", block->number);
      }
    }
    return true;
  }

  void add_inode(uint64_t position, ConstBytes block) {
    const uint64_t first_index = shape_.direct_pointers + position * shape_.inode_pointers;
    for (size_t i = 0; i < shape_.inode_pointers; ++i)
      add_pointer(first_index + i, format::pointer_at(block, shape_, i));
  }

  void check_double_indirect(const Positions& inodes, bool chain_is_whole) {
    Positions listed;
    const bool list_is_whole =
        walk_chain(format::kDoubleIndirectMagic, slot_.root_double_indirect, Fault::double_indirect,
                   [&](uint64_t position, BlockNumber /*address*/, ConstBytes block) {
                     for (size_t i = 0; i < shape_.double_indirect_pointers; ++i) {
                       const BlockNumber inode = format::address_at(block, shape_, i);
                       if (inode != BlockNumber::none) listed[position * shape_.double_indirect_pointers + i] = inode;
                     }
                   });
    if (chain_is_whole && list_is_whole && (inodes.size() > 1 ? listed != inodes : !listed.empty())) {
      survey_.add(Fault::double_indirect, number_, "its double-indirect list disagrees with its inode chain");
    }
  }

  void add_pointer(uint64_t index, Pointer pointer) {
    if (pointer.is_hole()) return;
    if (count_ > 0 && index == index_ + count_ && pointer == first_.advanced(count_)) {
      ++count_;
      return;
    }
    end_extent();
    index_ = index;
    first_ = pointer;
    count_ = 1;
  }

  void end_extent() {
    const Run run{first_.block, std::exchange(count_, 0)};
    if (run.count == 0) return;
    if (!first_.is_unwritten()) written_end_ = index_ + run.count;
    if (first_.is_lost()) {
      survey_.report.lost_ranges.push_back(about_range(index_, run.count, "were lost to damage"));
      return;
    }
    block_count_ += run.count;
    const bool is_valid = ownership_ == Ownership::shares_contents
                              ? format::is_allocatable(run, shape_, survey_.volume.block_count())
                              : survey_.claim(run, number_);
    if (!is_valid || !first_.is_written()) return;
    if (slot_.kind == format::SlotKind::data) return verify(run);
    if (index_ != contents_.blocks.size()) return;
    for (uint32_t i = 0; i < run.count; ++i) contents_.blocks.push_back(run.start + i);
  }

  void verify(Run run) {
    if (!shape_.is_posix()) return;
    std::vector<std::pair<uint64_t, uint64_t>> bad;  // First block and count.
    for (Run rest = run; rest.count > 0;) {
      const Run part = survey_.volume.layout().adjacent_part(rest.first(kMiB / shape_.block_bytes));
      rest = rest.after(part.count);
      survey_.show_progress(rest.count);
      if (is_readable(part)) continue;
      for (uint32_t i = 0; i < part.count; ++i) {
        if (is_readable({part.start + i, 1})) continue;
        include(survey_.report.bad_data, {part.start + i, 1});
        const uint64_t index = index_ + raw(part.start) - raw(run.start) + i;
        if (bad.empty() || bad.back().first + bad.back().second != index) bad.emplace_back(index, 0);
        ++bad.back().second;
      }
    }
    for (const auto& [index, count] : bad) {
      survey_.report.problems.push_back(about_range(index, count, "cannot be read, or fail their checksum"));
    }
  }

  bool is_readable(Run run) {
    survey_.scratch.resize(kMiB);
    try {
      survey_.volume.finish(
          survey_.volume.start_read(run, Bytes(survey_.scratch).first(size_t{run.count} * shape_.block_bytes)));
      return true;
    } catch (const Error&) {
      return false;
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
    if (shape_.is_posix() && block_count_ != slot_.block_count) {
      survey_.add(Fault::block_count, number_, "it has {} blocks, and its slot counts {}", block_count_,
                  slot_.block_count);
    }
    if (slot_.orphan != format::Orphan::no) return;  // It may be half way to being freed.
    const uint64_t length_blocks = divide_up(slot_.length_bytes, shape_.block_bytes);
    if (written_end_ > length_blocks ||
        (slot_.kind == format::SlotKind::metadata && contents_.blocks.size() != length_blocks)) {
      survey_.add(Fault::length, number_, "its length of {} bytes does not match its blocks", slot_.length_bytes);
    }
  }

  Survey& survey_;
  const format::Shape& shape_;
  SlotNumber number_;
  const format::Slot& slot_;
  Ownership ownership_;
  Contents contents_;
  uint64_t block_count_ = 0;
  uint64_t written_end_ = 0;
  // The extent being gathered.
  uint64_t index_ = 0;
  Pointer first_;
  uint32_t count_ = 0;
};

}  // namespace

Contents walk_file(Survey& survey, SlotNumber number, const format::Slot& slot, Ownership ownership) {
  return FileWalk(survey, number, slot, ownership).run();
}

}  // namespace hwfs::check
