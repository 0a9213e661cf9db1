// Repairs the structures that the volume layer stores twice. A bad copy is written over and the good one is left alone,
// so these writes need no journal, and work where the volume cannot be attached.
#include "core/check/lost_label.h"
#include "core/check/overwritten_range.h"
#include "core/check/repair_steps.h"
#include "core/volume/journal.h"
#include "core/volume/labels.h"
#include "device/base/size.h"

namespace hwfs::check {
namespace {

using format::CommitRecord;
using format::Homes;
using format::TableHeader;
using volume::Request;

class HeaderRepairer {
 public:
  HeaderRepairer(device::Device& device, const format::Label& label, RepairReport& report)
      : device_(device),
        label_(label),
        report_(report),
        disk_(device, label.block_bytes),
        volume_{disk_, label, {label, label.size_bytes}} {}

  void run(const std::optional<format::Layout>& assumed) {
    disk_.flush();
    if (!volume::has_label(device_))
      note(fmt::format("the labels are new: the volume has no name, and its UUID is {}", format_uuid(label_.uuid)));
    for (size_t copy = 0; copy < format::kCopies; ++copy) {
      if (volume::read_label_bytes(device_, copy) != format::encode_header(label_))
        volume::write_label(device_, label_, copy);
    }
    volume::StateCopies states(disk_, label_);
    states.write(states.current());
    if (label_.profile == format::Profile::classic) return;
    sequence_ = states.current().closed_sequence;
    has_journal_ = replay_journal(states);
    if (!has_journal_) layout_ = assumed ? *assumed : layout_without_journal(states.current());
    for (uint32_t index = 0; index < label_.map_blocks; ++index) repair_map_block(index);
    if (!has_journal_) start_journal();
  }

 private:
  void note(const std::string& change) {
    report_.changes.push_back(change);
    report_.notes.push_back(change);
  }

  bool replay_journal(volume::StateCopies& states) {
    try {
      volume::Journal journal(disk_, label_);
      if (journal.newest().sequence < sequence_) return false;
      layout_ = journal.newest_layout(label_);
      if (journal.newest().sequence != sequence_) journal.replay_on_device(layout_);
      journal.repair_record_copies(layout_);
      // Record the replay as done: a second one could undo the repairs that follow.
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
    if (largest) return *largest;
    const format::Layout inferred = infer_layout(device_, label_);
    if (inferred.size_bytes() + label_.block_bytes <= most_bytes) {
      note(fmt::format(
          "no header is left to state the volume's size, and its blocks end at {}; if the rest of the device is "
          "its own, add that with 'hwfs resize'",
          format_size(inferred.size_bytes())));
    }
    return inferred;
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

  void write_copies(const Homes& homes, const ByteVector& bytes) {
    for (const DeviceBlock address : {homes.home, homes.backup}) {
      if (volume_.read(address) == bytes) continue;
      disk_.write_blocks({{address, bytes}}, volume::BlockClass::metadata);
      disk_.flush();
    }
  }

  ByteVector newest_copy(const Homes& homes, const TableHeader& expected) {
    ByteVector newest = volume_.newest_copy(homes, expected);
    if (!newest.empty()) sequence_ = std::max(sequence_, load<TableHeader>(newest).sequence);
    return newest;
  }

  ByteVector blank(const TableHeader& header) const {
    ByteVector bytes(label_.block_bytes);
    store(bytes, 0, header);
    return bytes;
  }

  // A map block that is lost, or may have missed its commit, is rebuilt from the checksum-table blocks that exist.
  void repair_map_block(uint32_t index) {
    const TableHeader header = volume_.header_for(format::kMapMagic, index);
    ByteVector map = newest_copy(layout_.homes_of_map_block(index), header);
    const bool is_trusted = !map.empty() && has_journal_;
    if (map.empty() && index == 0)
      overwritten_.trace(layout_.homes_of_map_block(0).home, layout_.homes_of_map_block(0).backup);
    if (map.empty()) map = blank(header);
    const uint32_t bits = format::map_bits_per_block(label_.block_bytes);
    for (uint32_t bit = 0; bit < bits && index * bits + bit < layout_.table_block_count(); ++bit) {
      std::byte& byte = map[sizeof header + bit / 8];
      const std::byte mask = std::byte{1} << bit % 8;
      const bool is_in_use = (byte & mask) != std::byte{0} || index * bits + bit == 0;
      if ((is_in_use || !is_trusted) && repair_table_block(index * bits + bit, is_in_use)) byte |= mask;
    }
    seal(map, header.magic);
    write_copies(layout_.homes_of_map_block(index), map);
  }

  // A lost table block starts again empty, so the blocks that it covered fail their checksums, but for those that
  // `vouch_for_survivors` takes.
  bool repair_table_block(uint32_t index, bool is_in_use) {
    const TableHeader header = volume_.header_for(format::kTableMagic, index);
    const Homes homes = layout_.homes_of_table_block(index);
    ByteVector table = newest_copy(homes, header);
    const bool is_lost = table.empty();
    if (is_lost && is_in_use) overwritten_.trace(homes.backup, homes.home);
    const bool was_overwritten = is_lost && overwritten_.contains(homes.home);
    if (is_lost && !is_in_use && !was_overwritten) return false;
    if (is_lost) table = blank(header);
    if (was_overwritten && !vouch_for_survivors(table, index) && !is_in_use) return false;
    if (index == 0) repair_superblock(table, !is_lost && has_journal_);
    seal(table, header.magic);
    write_copies(homes, table);
    return true;
  }

  // Gives new checksums to the blocks that lie beyond the overwritten range. Returns whether there are any.
  bool vouch_for_survivors(Bytes table, uint32_t index) {
    const uint32_t entries = format::checksums_per_block(label_.block_bytes);
    const Extent covered = Extent{BlockNumber{index * entries}, entries}.first(layout_.block_count() - index * entries);
    bool has_any = false;
    for (uint32_t entry = 0; entry < covered.count; ++entry) {
      const DeviceBlock home = layout_.homes_of(covered.start + entry).home;
      const ByteVector bytes = overwritten_.contains(home) ? ByteVector() : volume_.read(home);
      if (bytes.empty()) continue;
      store(table, checksum_offset(entry), crc32c(bytes));
      report_.unverified.include({covered.start + entry, 1});
      has_any = true;
    }
    return has_any;
  }

  // Restores each block of the superblock from a copy that matches its checksum. If the checksum table is not trusted,
  // two identical copies are taken as good, and so is a copy that lies before an overwritten range.
  void repair_superblock(Bytes table, bool table_is_trusted) {
    const Homes first = layout_.homes_of(format::kSuperblockStart);
    const ByteVector start = volume_.read(first.backup);
    const bool has_copies = overwritten_.contains(first.home) && !start.empty() &&
                            load<uint32_t>(start) == format::SuperblockHeader{}.magic;
    for (uint32_t i = 0; i < label_.superblock_blocks; ++i) {
      const BlockNumber number = format::kSuperblockStart + i;
      const size_t entry = checksum_offset(raw(number));
      const Homes homes = layout_.homes_of(number);
      const std::array copies = {volume_.read(homes.home), volume_.read(homes.backup)};
      if (!table_is_trusted && !copies[0].empty() && !is_filled(copies[0]) && copies[0] == copies[1])
        store(table, entry, crc32c(copies[0]));
      const bool is_last_left = has_copies && (i == 0 || volume::looks_like_slots(copies[1]));
      if (is_last_left && !copies[1].empty() && load<uint32_t>(table, entry) == 0)
        store(table, entry, crc32c(copies[1]));
      const auto* good = std::ranges::find_if(copies, [&](const ByteVector& copy) {
        return !copy.empty() && crc32c(copy) == load<uint32_t>(table, entry);
      });
      if (good != copies.end()) write_copies(homes, *good);
    }
  }

  device::Device& device_;
  const format::Label& label_;
  RepairReport& report_;
  volume::Disk disk_;
  RawVolume volume_;
  format::Layout& layout_ = volume_.layout;
  OverwrittenRange overwritten_{volume_};
  uint64_t sequence_ = 0;  // The latest commit that has left a trace.
  bool has_journal_ = true;
};

}  // namespace

void repair_headers(device::Device& device, const format::Label& label, RepairReport& report,
                    const std::optional<format::Layout>& assumed) {
  HeaderRepairer(device, label, report).run(assumed);
}

}  // namespace hwfs::check
