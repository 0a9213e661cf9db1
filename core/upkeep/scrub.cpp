// Verifying every copy of every used block, and repairing the bad ones.
#include "core/upkeep/damage_search.h"
#include "core/upkeep/members.h"
#include "core/upkeep/rebuild.h"
#include "core/upkeep/task_kinds.h"
#include "core/upkeep/used_blocks.h"
#include "device/raid/mirror_set.h"
#include "device/raid/mirroring.h"

namespace hwfs::upkeep {
namespace {

// The volume's own blocks come first, since the checksums judge the rest. Then the files' maps say which blocks are
// preallocated, and so have no checksum. The others are read in the order of their places.
class Scrub final : public Task {
 public:
  explicit Scrub(posix::Stack& stack)
      : stack_(stack),
        volume_(*stack.volume),
        maps_(stack.engine, {[this](const engine::File& /*file*/, const format::FileExtent& extent) { note(extent); },
                             [this](SlotNumber /*slot*/, const Error& /*error*/) { has_damaged_maps_ = true; }}) {
    // A tool's volume was opened for this scrub, and may have been healed on the way.
    if (volume_.overlaps()) counts_before_ = volume_.healing_counts();
  }

  volume::Condition step(bool is_alone) override {
    if (volume_.has_failed())
      refuse(EROFS, "it has failed ({}); unmount it, and scrub its device", volume_.read_only_reason());
    if (own_position_) {
      if (*own_position_ == 0) rewrite_array_labels();
      own_position_ = volume_.inspect_own_blocks(*own_position_, findings_);
    } else if (!allocated_since_) {
      note_free_blocks();
    } else if (!maps_.is_done()) {
      maps_.step();
    } else if (!search_) {
      return read_on(is_alone);
    } else {
      search_->step();
      if (search_->is_done()) finish();
    }
    return {};
  }

  bool is_done() const override { return !result_.empty(); }
  std::string result() const override { return result_; }
  Progress progress() const override {
    if (search_) return search_->progress();
    if (!used_) return maps_.progress("mapping");
    return {"scrubbing", used_->done_blocks(), used_->total_blocks()};
  }

 private:
  struct Reading {
    Extent extent;
    std::shared_ptr<const volume::Inspection> inspection;
  };

  // A member is of no use alone without them.
  void rewrite_array_labels() {
    device::Mirroring* mirroring = volume_.device().mirroring();
    if (mirroring == nullptr || !volume_.is_writable()) return;
    volume_.disk().may_defer = false;
    volume_.disk().wait_for_all();
    mirroring->rewrite_labels();
    for (device::raid::MirrorSet* mirror : device::mirrors_of(volume_.device())) mirror->await_labels();
  }

  void note_free_blocks() {
    try {
      free_ = &stack_.engine.free_blocks();
      skipped_ = *free_;
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::refused) throw;
      findings_.lost.emplace_back("the freelist");
      skipped_.insert(Extent::between(volume_.shape().first_free_block(), BlockNumber{volume_.block_count()}));
    }
    allocated_since_ = stack_.engine.watch_allocations();
  }

  void note(const format::FileExtent& extent) {
    has_damaged_maps_ |= extent.first.is_lost();
    if (extent.first.is_unwritten()) skipped_.include(extent.blocks());
    if (extent.first.is_written() && free_ == nullptr) skipped_.erase(extent.blocks());
  }

  volume::Condition read_on(bool is_alone) {
    if (!used_) used_.emplace(volume_, skipped_);
    if (!readings_.empty() && readings_.front().inspection->has_ended()) {
      const auto& [extent, inspection] = readings_.front();
      // What was freed meanwhile may differ between a mirror's members, through no fault of theirs.
      if (unchanged_part(extent) == std::pair(extent, true)) {
        volume_.finish_inspection(*inspection, findings_);
      } else {
        unread_.push_back(extent);
      }
      reading_blocks_ -= extent.count;
      readings_.pop_front();
    }
    start_readings(is_alone);
    if (!readings_.empty()) return [oldest = readings_.front().inspection] { return oldest->has_ended(); };
    if (has_damaged_maps_ || !findings_.damaged.empty()) {
      search_.emplace(stack_, findings_, allocated_since_);
    } else {
      stack_.damaged_files.clear();
      finish();
    }
    return {};
  }

  void start_readings(bool is_alone) {
    constexpr size_t kMostReadings = 32;
    constexpr uint64_t kMostReadingBytes = 8 * kMiB;
    const uint32_t block_bytes = volume_.shape().block_bytes;
    while (readings_.size() < (is_alone ? kMostReadings : 1) && reading_blocks_ * block_bytes < kMostReadingBytes) {
      if (unread_.empty()) {
        const std::optional<Extent> next = used_->next((is_alone ? kMiB : 256 * kKiB) / block_bytes);
        if (!next) return;
        unread_.push_back(*next);
      }
      const auto [part, is_unchanged] = unchanged_part(unread_.back());
      unread_.back() = unread_.back().after(part.count);
      if (unread_.back().count == 0) unread_.pop_back();
      if (!is_unchanged) continue;
      readings_.push_back({part, std::make_shared<volume::Inspection>(volume_.start_inspection(part))});
      reading_blocks_ += part.count;
    }
  }

  // The longest prefix of the extent that is all unchanged since the start, or all freed or reallocated. The flag is
  // true if unchanged.
  std::pair<Extent, bool> unchanged_part(Extent extent) const {
    const auto [alike, is_free] = free_ != nullptr ? free_->leading_part(extent) : std::pair(extent, false);
    const auto [part, is_new] = allocated_since_->leading_part(alike);
    return {part, !is_free && !is_new};
  }

  void finish() {
    volume_.disk().may_defer = false;
    const volume::HealingCounts& counts = volume_.healing_counts();
    const uint64_t repaired_blocks = counts.repaired_blocks - counts_before_.repaired_blocks;
    // A read-only volume counts a bad copy only when it first meets it.
    const uint64_t bad_copies = volume_.is_writable() ? counts.bad_copies - counts_before_.bad_copies - repaired_blocks
                                                      : counts.bad_copies - counts.repaired_blocks;
    if (repaired_blocks > 0) flush_repairs();

    const uint64_t damaged_blocks = search_ ? search_->damaged_blocks() : 0;
    std::vector<std::string> structures = findings_.lost;
    if (search_ && search_->unowned_blocks() > 0)
      structures.push_back(fmt::format("blocks of slots or pointers ({})", search_->unowned_blocks()));
    if (damaged_blocks > 0 || !structures.empty())
      volume_.record_error({ErrorKind::damage, EIO, "a scrub found damage that it could not repair"});
    const format::State& state = volume_.state();
    result_ = encode_result({{"checked_bytes", findings_.checked_bytes},
                             {"repaired_blocks", repaired_blocks},
                             {"damaged_files", Value::list(stack_.damaged_files.paths())},
                             {"damaged_blocks", damaged_blocks},
                             {"damaged_structures", Value::list(structures)},
                             {"bad_copies", bad_copies},
                             {"writable", volume_.is_writable()},
                             {"has_checksums", volume_.shape().has_checksums},
                             {"error", state.error != 0 ? Value(field_text(state.error_text)) : Value()},
                             {"members", describe_members(volume_.device())}});
  }

  void flush_repairs() {
    try {
      volume_.disk().flush();
    } catch (const Error& error) {
      volume_.fail(error);
      throw;
    }
  }

  posix::Stack& stack_;
  volume::Volume& volume_;
  volume::HealingCounts counts_before_;
  volume::Findings findings_;
  std::optional<uint64_t> own_position_ = 0;

  const volume::ExtentSet* free_ = nullptr;  // Null if the freelist is damaged. Nothing can change then.
  std::shared_ptr<const volume::ExtentSet> allocated_since_;
  volume::ExtentSet skipped_;  // Free or preallocated at the start.
  FileWalk maps_;
  bool has_damaged_maps_ = false;

  std::optional<UsedBlocks> used_;
  std::vector<Extent> unread_;  // Taken from the walk already.
  std::deque<Reading> readings_;
  uint64_t reading_blocks_ = 0;

  std::optional<DamageSearch> search_;
  std::string result_;
};

}  // namespace

std::unique_ptr<Task> start_scrub(posix::Stack& stack, const Arguments& /*arguments*/) {
  return after_rebuild(stack, [&stack] { return std::make_unique<Scrub>(stack); });
}

}  // namespace hwfs::upkeep
