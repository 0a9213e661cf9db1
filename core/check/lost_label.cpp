// mkhwfs derives a volume's geometry from its block size and its size, so those follow from where its groups start. A
// table block tells that, by its index and its place. With no table block left, the slots vote on it.
#include "core/check/lost_label.h"

#include <sys/stat.h>

#include <map>

#include "core/check/raw_volume.h"
#include "core/format/snapshots.h"

namespace hwfs::check {
namespace {

using format::Label;
using format::Layout;
using volume::Traces;

constexpr int kConvincingWeight = 3;

uint64_t groups_start(const Label& label) { return raw(Layout(label, 0).homes_of_table_block(0).home); }

// The least size whose groups start at this device block or later.
Label least_label(Label label, uint64_t start, uint64_t most_bytes) {
  uint64_t low = 0;
  for (uint64_t high = std::min(most_bytes / label.block_bytes, uint64_t{UINT32_MAX}); low < high;) {
    const uint64_t middle = (low + high) / 2;
    groups_start(format::with_size(label, middle * label.block_bytes)) < start ? low = middle + 1 : high = middle;
  }
  return format::with_size(label, low * label.block_bytes);
}

// A candidate geometry that fits some of the structures that were found.
struct Guess {
  Label label;
  uint64_t anchor_bytes = UINT64_MAX;  // The first of its table blocks that describes the device.
  int matches = 0;
  bool has_superblock = false;
  format::Time last_change;

  auto rank() const { return std::tuple(last_change, has_superblock, UINT64_MAX - anchor_bytes, matches); }
};

class LabelFinder {
 public:
  LabelFinder(device::Device& device, uint64_t most_bytes)
      : size_bytes_(device.geometry().size_bytes),
        traces_(volume::find_traces(device, most_bytes, volume::Search::for_all)),
        disk_(device, kKiB) {}

  std::optional<Label> run() {
    std::vector<Guess> guesses = guesses_of_tables();
    for (Guess& guess : guesses) read_superblock(guess);
    const bool has_superblock = std::ranges::any_of(guesses, &Guess::has_superblock);
    if (!has_superblock) {
      if (const std::optional<Label> voted = vote()) guesses.push_back({*voted});
    }
    std::optional<Guess> best;
    for (Guess guess : guesses) {
      const auto outlives = [&](const Guess& other) { return has_outlived(other, guess); };
      if (starts_elsewhere(guess.label) || std::ranges::any_of(guesses, outlives)) continue;
      if (!has_superblock) date_by_files(guess);
      if (!best || guess.rank() > best->rank()) best = guess;
    }
    if (!best) return std::nullopt;
    complete_uuid(best->label, best->matches > 0);
    return best->label;
  }

 private:
  RawVolume view(const Label& label) { return {disk_, label, Layout(label, size_bytes_)}; }

  std::optional<Label> label_for(uint32_t block_bytes, uint64_t start) const {
    const Label label = least_label({.block_bytes = block_bytes, .superblock_blocks = format::kDefaultSuperblockBlocks},
                                    start, size_bytes_);
    return groups_start(label) == start && format::has_valid_geometry(label) ? std::optional(label) : std::nullopt;
  }

  // A table block may be either copy, in pieces of either length. Its image in the journal describes no blocks.
  std::vector<Guess> guesses_of_tables() {
    std::map<std::tuple<uint64_t, uint32_t, uint64_t>, Guess> guesses;
    for (const auto& [offset_bytes, table] : traces_.table_blocks) {
      if (table.header.magic != format::kTableMagic) continue;
      for (const uint64_t size_bytes : {kMiB, kGiB}) {
        const Label any = format::with_size({.block_bytes = table.block_bytes}, size_bytes);
        const format::Homes homes = Layout(any, 0).homes_of_table_block(table.header.index);
        for (const DeviceBlock place : {homes.home, homes.backup}) {
          const uint64_t start = offset_bytes / table.block_bytes - (raw(place) - groups_start(any));
          std::optional<Label> label = label_for(table.block_bytes, start);
          if (!label || label->table_piece_blocks != any.table_piece_blocks) continue;
          store(std::as_writable_bytes(std::span(label->uuid)), 0, table.header.volume_id);
          const int matches = count_matches(view(*label), offset_bytes);
          if (matches == 0) continue;
          const std::tuple key(table.header.volume_id, table.block_bytes, start);
          guesses.try_emplace(key, Guess{*label, offset_bytes}).first->second.matches += matches;
        }
      }
    }
    std::vector<Guess> all;
    all.reserve(guesses.size());
    for (const auto& [key, guess] : guesses) all.push_back(guess);
    return all;
  }

  // Tries a few of a table block's checksums. One that is repeated could match in the wrong place.
  static int count_matches(const RawVolume& volume, uint64_t offset_bytes) {
    constexpr size_t kTries = 8;
    const ByteVector table = volume.read(DeviceBlock{offset_bytes / volume.label.block_bytes});
    if (table.empty()) return 0;
    const uint32_t entries = format::checksums_per_block(volume.label.block_bytes);
    std::map<uint32_t, std::optional<uint32_t>> places;
    for (uint32_t entry = 0; entry < entries; ++entry) {
      const auto [place, is_new] = places.emplace(load<uint32_t>(table, checksum_offset(entry)), entry);
      if (!is_new) place->second.reset();
    }
    std::erase_if(places, [](const auto& place) { return !place.second; });
    const uint64_t first = uint64_t{load<format::TableHeader>(table).index} * entries;
    int matches = 0;
    for (size_t tries = 0; const auto& [crc, entry] : places) {
      if (tries++ == kTries) break;
      const ByteVector bytes = volume.read(BlockNumber::none + (first + *entry));
      if (!is_filled(bytes) && crc32c(bytes) == crc) ++matches;
    }
    return matches;
  }

  void read_superblock(Guess& guess) {
    const RawVolume volume = view(guess.label);
    const ByteVector bytes = volume.read(format::kSuperblockStart);
    if (bytes.empty() || volume.matches_checksum(format::kSuperblockStart) != true) return;
    const auto header = load<format::SuperblockHeader>(bytes);
    if (header.magic != format::SuperblockHeader{}.magic) return;
    Label& label = guess.label;
    const format::Attributes root =
        load<format::Slot>(bytes, raw(format::kRootDirectory) * sizeof(format::Slot)).attributes;
    label.read_only_features = header.protected_files > 0 ? format::kProtectedFilesFeature : 0;
    const auto anchor = load<format::SnapshotAnchor>(bytes, format::kSnapshotAnchorAt);
    if (anchor.has_snapshots()) label.read_only_features |= format::kSnapshotsFeature;
    if (anchor.rollback != SnapshotId::none) label.incompatible_features |= format::kRollbackFeature;
    label.owner_uid = root.uid;
    label.owner_gid = root.gid;
    label.created_seconds = root.born.get().seconds;
    guess.has_superblock = true;
    guess.last_change = root.changed.get();
  }

  static int weigh(const RawVolume& volume, const Traces::Found<format::Slot>& slot) {
    const size_t place = slot.offset_bytes % volume.label.block_bytes / sizeof(format::Slot);
    return gather_evidence(slot.found, place, format::Shape(volume.label), volume.source()).weight();
  }

  // The typical file stands in for the root, since a few of another volume's may agree by chance.
  void date_by_files(Guess& guess) {
    const RawVolume volume = view(guess.label);
    std::vector<format::Attributes> files;
    for (const auto& slot : voters(traces_.slots.size())) {
      if (weigh(volume, slot) > 0) files.push_back(slot.found.attributes);
    }
    if (files.empty()) return;
    std::ranges::sort(files, {}, [](const format::Attributes& file) { return file.changed.get(); });
    const format::Attributes& typical = files[files.size() / 2];
    guess.label.owner_uid = typical.uid;
    guess.label.owner_gid = typical.gid;
    guess.label.created_seconds = files.front().born.get().seconds;
    guess.last_change = typical.changed.get();
  }

  // Samples slots to vote on the geometry. A length that several files share is ignored, since it would match a wrong
  // offset too.
  std::vector<Traces::Found<format::Slot>> voters(size_t most) const {
    std::map<uint64_t, int> tails;
    for (const auto& slot : traces_.slots) ++tails[slot.found.length_bytes];
    std::vector<Traces::Found<format::Slot>> all;
    std::vector<Traces::Found<format::Slot>> chosen;
    for (auto slot : traces_.slots) {
      if (tails[slot.found.length_bytes] > 1) slot.found.length_bytes = 0;
      if (slot.found.length_bytes > 0 || slot.found.root_inode != BlockNumber::none ||
          S_ISDIR(slot.found.attributes.mode))
        all.push_back(slot);
    }
    for (size_t i = 0; i < all.size(); i += divide_up(all.size(), most)) chosen.push_back(all[i]);
    return chosen;
  }

  // Most volumes were made as large as their device. Other sizes are tried only if that one does not fit.
  std::optional<Label> vote() {
    const auto slots = voters(48);
    if (slots.empty()) return std::nullopt;
    std::multimap<int, Label, std::greater<>> votes;
    const auto count = [&](const std::optional<Label>& label, int fewest) {
      int weight = 0;
      for (size_t i = 0; label && i < slots.size(); ++i) weight += weigh(view(*label), slots[i]);
      if (weight >= fewest) votes.emplace(weight, *label);
    };
    const auto filling_start = [&](uint32_t block_bytes) {
      return groups_start(format::with_size(
          {.block_bytes = block_bytes, .superblock_blocks = format::kDefaultSuperblockBlocks}, size_bytes_));
    };
    for (uint32_t block_bytes = kKiB; block_bytes <= format::kLargestBlockBytes; block_bytes *= 2)
      count(label_for(block_bytes, filling_start(block_bytes)), 1);
    const bool is_borne_out = !votes.empty() && std::cmp_greater(2 * votes.begin()->first, slots.size());
    for (uint32_t block_bytes = kKiB; !is_borne_out && block_bytes <= format::kLargestBlockBytes; block_bytes *= 2) {
      const uint64_t end = std::min(filling_start(block_bytes), slots.back().offset_bytes / block_bytes);
      for (uint64_t start = 0; start < end; ++start) count(label_for(block_bytes, start), kConvincingWeight);
    }
    if (votes.empty() || votes.count(votes.begin()->first) > 1) return std::nullopt;
    return votes.begin()->second;
  }

  // Its own label shows that it lies in a partition or a file.
  bool starts_elsewhere(const Label& label) const {
    return std::ranges::any_of(traces_.labels, [&](const auto& other) {
      if (other.found.block_bytes != label.block_bytes || !format::has_valid_geometry(other.found)) return false;
      const uint64_t start_bytes = (groups_start(label) - groups_start(other.found)) * label.block_bytes;
      return start_bytes != 0 && (other.offset_bytes == start_bytes ||
                                  other.offset_bytes == start_bytes + format::kSecondHeadersOffsetBytes);
    });
  }

  // True if `one` holds the other's table block as a file's data, or has put its own over the other's data.
  bool has_outlived(const Guess& one, const Guess& other) {
    const auto checksum_at = [&](const Guess& guess, uint64_t offset_bytes) -> std::optional<bool> {
      const RawVolume volume = view(guess.label);
      const auto block = volume.layout.block_at(DeviceBlock{offset_bytes / guess.label.block_bytes});
      return block ? volume.matches_checksum(*block) : std::nullopt;
    };
    return checksum_at(one, other.anchor_bytes) == true || checksum_at(other, one.anchor_bytes) == false;
  }

  // The table has half of the UUID. The rest comes from a state or a record, or else is derived, so that every run
  // gives the same.
  void complete_uuid(Label& label, bool has_id) {
    const Bytes uuid = std::as_writable_bytes(std::span(label.uuid));
    const Layout layout(label, 0);
    for (size_t copy = 0; copy < format::kCopies; ++copy) {
      for (const auto& [offset_bytes, magic] : {std::pair(layout.state_offset_bytes(copy), format::State{}.magic),
                                                {layout.record_offset_bytes(copy), device::kCommitRecordMagic}}) {
        ByteVector bytes(format::kHeaderBytes);
        disk_.run(volume::Request::read(offset_bytes, bytes));
        const ConstBytes stored = ConstBytes(bytes).subspan(device::kRecordUuidAt, uuid.size());
        if (is_sealed(bytes, magic) && load<uint64_t>(stored) == load<uint64_t>(uuid)) return copy_bytes(stored, uuid);
      }
    }
    uint32_t word = crc32c(bytes_of(label), traces_.slots.empty() ? 0 : crc32c(bytes_of(traces_.slots[0].found)));
    for (size_t at = has_id ? sizeof(uint64_t) : 0; at < uuid.size(); at += sizeof word)
      store(uuid, at, word = crc32c(bytes_of(word)));
  }

  uint64_t size_bytes_;
  Traces traces_;
  volume::Disk disk_;
};

}  // namespace

std::optional<Label> infer_label(device::Device& device, uint64_t most_bytes) {
  return LabelFinder(device, most_bytes).run();
}

}  // namespace hwfs::check
