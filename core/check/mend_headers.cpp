// What the volume layer keeps twice. A bad copy is written over and the good one is left alone, so these writes need no
// journal, and work where the volume cannot be attached.
#include "core/check/mend.h"
#include "core/volume/journal.h"
#include "core/volume/labels.h"

namespace hwfs::check {
namespace {

using format::CommitRecord;
using format::Homes;
using format::TableHeader;
using volume::Request;

class HeaderMender {
 public:
  HeaderMender(device::Device& device, const format::Label& label)
      : device_(device), label_(label), layout_(label, label.size_bytes), disk_(device, label.block_bytes) {}

  void run() {
    disk_.flush();
    for (size_t copy = 0; copy < format::kCopies; ++copy) {
      if (volume::read_label_bytes(device_, copy) != format::encode_header(label_))
        volume::write_label(device_, label_, copy);
    }
    volume::StateCopies states(disk_, label_);
    states.write(states.current());
    if (label_.profile == format::Profile::classic) return;
    sequence_ = states.current().closed_sequence;
    has_journal_ = replay_journal(states);
    if (!has_journal_) layout_ = layout_without_journal(states.current());
    for (uint32_t index = 0; index < label_.map_blocks; ++index) mend_map_block(index);
    if (!has_journal_) start_journal();
  }

 private:
  bool replay_journal(volume::StateCopies& states) {
    try {
      volume::Journal journal(disk_, label_);
      if (journal.newest().sequence < sequence_) return false;
      layout_ = journal.newest_layout(label_);
      if (journal.newest().sequence != sequence_) journal.replay_on_device(layout_);
      journal.mend_record_copies(layout_);
      // Another replay could undo what is mended from here on.
      format::State replayed = states.current();
      replayed.closed_sequence = journal.newest().sequence;
      if (replayed.closed_sequence != sequence_) states.write(replayed);
      return true;
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::damage) throw;
      return false;
    }
  }

  // A header that is out of date may not know that the volume has grown, so the largest size counts.
  format::Layout layout_without_journal(const format::State& state) {
    const uint64_t most_bytes = std::min(device_.geometry().size_bytes, format::Layout::largest_size_bytes(label_));
    std::optional<format::Layout> largest;
    if (most_bytes < label_.size_bytes + label_.block_bytes) largest.emplace(label_, label_.size_bytes);
    const auto consider = [&](const CommitRecord& record) {
      const std::optional<format::Layout> recorded = format::Layout::of_record(label_, record);
      if (recorded && record.size_bytes <= most_bytes && (!largest || record.size_bytes > largest->size_bytes()))
        largest = recorded;
    };
    for (size_t copy = 0; copy < format::kCopies; ++copy) {
      const auto record = volume::read_header<CommitRecord>(disk_, layout_.record_offset_bytes(copy), label_.uuid);
      if (!record) continue;
      sequence_ = std::max(sequence_, record->sequence);
      consider(*record);
    }
    consider({.size_bytes = state.size_bytes, .extension_blocks = state.extension_blocks});
    if (!largest) fail_damaged("no commit record or state is left to say how much of the device the volume fills");
    return *largest;
  }

  // An empty commit, newer than anything on the device.
  void start_journal() {
    const ByteVector record = format::encode_header(CommitRecord{.uuid = label_.uuid,
                                                                 .sequence = sequence_ + 1,
                                                                 .size_bytes = layout_.size_bytes(),
                                                                 .extension_blocks = layout_.extension_blocks()});
    for (size_t copy = 0; copy < format::kCopies; ++copy) {
      disk_.run(Request::write(layout_.record_offset_bytes(copy), record, volume::BlockClass::journal));
      disk_.flush();
    }
  }

  // Empty if the device cannot read it.
  ByteVector read(DeviceBlock address) {
    ByteVector bytes(label_.block_bytes);
    return can_read([&] { disk_.read_block(address, bytes); }) ? bytes : ByteVector();
  }

  void write_copies(const Homes& homes, const ByteVector& bytes) {
    for (const DeviceBlock address : {homes.home, homes.mirror}) {
      if (read(address) == bytes) continue;
      disk_.write_blocks({{address, bytes}}, volume::BlockClass::metadata);
      disk_.flush();
    }
  }

  TableHeader header_for(uint32_t magic, uint32_t index) const {
    return {.magic = magic, .index = index, .volume_id = load<uint64_t>(bytes_of(label_.uuid))};
  }

  // The newer whole copy of a table or map block; empty if there is none.
  ByteVector newest_copy(const Homes& homes, const TableHeader& expected) {
    ByteVector newest;
    for (const DeviceBlock address : {homes.home, homes.mirror}) {
      ByteVector bytes = read(address);
      if (bytes.empty() || !is_sealed(bytes, expected.magic)) continue;
      const auto header = load<TableHeader>(bytes);
      if (header.index != expected.index || header.volume_id != expected.volume_id) continue;
      sequence_ = std::max(sequence_, header.sequence);
      if (newest.empty() || header.sequence > load<TableHeader>(newest).sequence) newest = std::move(bytes);
    }
    return newest;
  }

  ByteVector blank(const TableHeader& header) const {
    ByteVector bytes(label_.block_bytes);
    store(bytes, 0, header);
    return bytes;
  }

  // A map block that is lost, or may have missed its commit, is made again from the table blocks that are there.
  void mend_map_block(uint32_t index) {
    const TableHeader header = header_for(format::kMapMagic, index);
    ByteVector map = newest_copy(layout_.homes_of_map_block(index), header);
    const bool is_trusted = !map.empty() && has_journal_;
    if (map.empty()) map = blank(header);
    const uint32_t bits = format::map_bits_per_block(label_.block_bytes);
    for (uint32_t bit = 0; bit < bits && index * bits + bit < layout_.table_block_count(); ++bit) {
      std::byte& byte = map[sizeof header + bit / 8];
      const std::byte mask = std::byte{1} << bit % 8;
      const bool is_in_use = (byte & mask) != std::byte{0} || index * bits + bit == 0;
      if ((is_in_use || !is_trusted) && mend_table_block(index * bits + bit, is_in_use)) byte |= mask;
    }
    seal(map, header.magic);
    write_copies(layout_.homes_of_map_block(index), map);
  }

  // A lost table block starts again empty, so the blocks that it covered fail their checksums: none passes for good.
  bool mend_table_block(uint32_t index, bool is_in_use) {
    const TableHeader header = header_for(format::kTableMagic, index);
    ByteVector table = newest_copy(layout_.homes_of_table_block(index), header);
    const bool is_lost = table.empty();
    if (is_lost && !is_in_use) return false;
    if (is_lost) table = blank(header);
    if (index == 0) mend_superblock(table, !is_lost && has_journal_);
    seal(table, header.magic);
    write_copies(layout_.homes_of_table_block(index), table);
    return true;
  }

  // Where the table cannot speak for a block of the superblock, two copies that agree speak for each other.
  void mend_superblock(Bytes table, bool table_is_trusted) {
    for (uint32_t i = 0; i < label_.superblock_blocks; ++i) {
      const BlockNumber number = format::kSuperblockStart + i;
      const size_t entry = sizeof(TableHeader) + sizeof(uint32_t) * raw(number);
      const Homes homes = layout_.homes_of(number);
      const std::array copies = {read(homes.home), read(homes.mirror)};
      if (!table_is_trusted && !is_zero(copies[0]) && copies[0] == copies[1]) store(table, entry, crc32c(copies[0]));
      const auto* good = std::ranges::find_if(copies, [&](const ByteVector& copy) {
        return !copy.empty() && crc32c(copy) == load<uint32_t>(table, entry);
      });
      if (good != copies.end()) write_copies(homes, *good);
    }
  }

  device::Device& device_;
  const format::Label& label_;
  format::Layout layout_;
  volume::Disk disk_;
  uint64_t sequence_ = 0;  // The latest commit that has left a trace.
  bool has_journal_ = true;
};

}  // namespace

void mend_headers(device::Device& device, const format::Label& label) { HeaderMender(device, label).run(); }

}  // namespace hwfs::check
