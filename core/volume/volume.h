// A volume gives the engine blocks that are numbered without gaps, and hides its label, journal and checksum table.
//
// A posix volume verifies all that it reads, caches metadata, and makes each commit atomic. It relies on the engine
// to report what it allocates and frees, and to write file data only where `overwritable_part` allows. A classic
// volume passes blocks through. After a failed write or flush, either turns read-only for good.
//
// Every call waits for the device, unless `Options::overlaps` is set. A posix volume then leaves writes of file data
// and commits under way, and the caller's loop must `advance` them.
#pragma once

#include <functional>

#include "core/format/layout.h"
#include "core/format/shape.h"
#include "core/volume/block_cache.h"
#include "core/volume/commit_steps.h"
#include "core/volume/extent_set.h"
#include "core/volume/state_copies.h"

namespace hwfs::volume {

using device::Access;
using ErrorHandler = std::function<void(const Error&)>;

struct Options {
  Access access = Access::read_write;
  uint64_t cache_bytes = 128 * kMiB;
  // Discard freed blocks after their commit. If unset, the device's `wants_discard` decides.
  std::optional<bool> discard;
  std::function<void(std::string_view)> log;  // For events that no caller sees: a bad copy, or turning read-only.
  bool repairing = false;                     // Lets a classic volume be written although it is dirty.
  bool may_be_short = false;                  // For reading only: what lies past the device's end then gives EIO.
  bool overlaps = false;
  bool passes_bad_metadata = false;  // For a rescue: a block that fails its checksum is given as it lies.
};

// A read or write of file data.
struct Transfer {
  Disk::Ticket ticket;
  Extent extent;
  Bytes read_into;
  bool may_be_overtaken = false;  // Its blocks can be freed and written again before it is finished.
};

class Volume : NonCopyable {
 public:
  // Writes nothing: without `close`, the device is left as a crash would leave it.
  virtual ~Volume() = default;

  const format::Label& label() const { return label_; }
  const format::Shape& shape() const { return shape_; }
  const format::Layout& layout() const { return layout_; }
  const format::State& state() const { return states_.current(); }
  uint64_t cache_bytes() const { return options_.cache_bytes; }
  bool passes_bad_metadata() const { return options_.passes_bad_metadata; }
  uint32_t block_count() const { return layout_.block_count(); }
  const RequestCounts& request_counts() const { return disk_.counts(); }
  device::Device& device() { return device_; }

  // Metadata. `new_metadata` gives a zeroed block without reading it.
  virtual BlockRef read_metadata(BlockNumber number) = 0;
  virtual BlockRef new_metadata(BlockNumber number) = 0;
  virtual void write_metadata(const BlockRef& block) = 0;
  // Leaves so much of the cache, up to half, to the layers above.
  virtual void lend_cache(Borrower /*borrower*/, uint64_t /*size_bytes*/) {}

  // File data, in extents that `Layout::adjacent_part` leaves whole. Each transfer must be finished or abandoned.
  Transfer start_read(Extent extent, Bytes into, bool waits_for_room = true);
  Transfer start_write(Extent extent, ConstBytes from, BlockClass block_class = BlockClass::data);
  // Verifies a read. A volume that overlaps does not wait for a write, and turns read-only if that fails later.
  void finish(const Transfer& transfer);
  void abandon(const Transfer& transfer) { disk_.outcome(transfer.ticket); }
  // A short read, verified, which may be deferred.
  void fetch(Extent extent, Bytes into);
  // Reads the checksums that `finish` will need.
  virtual void prepare_to_verify(Extent /*extent*/) {}
  // The same bytes, verified, where they lie in a device that can be mapped.
  ConstBytes read_in_place(Extent extent);
  // Advice that these blocks will soon be read.
  void prefetch(std::vector<Extent> extents);

  // inspection.cpp. An inspection verifies every copy of some blocks, and repairs what it can. Starting one never
  // waits. Finishing it waits if something is wrong, and is safe whatever has been written meanwhile.
  Inspection start_inspection(Extent extent, Aim aim = Aim::scrub);
  void finish_inspection(const Inspection& inspection, Findings& findings);
  // The same for the headers, the journal and the checksum table, in steps that wait. It starts at position 0, and
  // gives the next, or nothing at the end.
  std::optional<uint64_t> inspect_own_blocks(uint64_t position, Findings& findings, Aim aim = Aim::scrub);
  const HealingCounts& healing_counts() const { return disk_.healer.counts(); }

  // Throws if damage would stop a write to some block, wherever that is allocated.
  virtual void prepare_to_change() {}

  // Allocation. A freed extent comes back from `take_reusable` once no commit refers to it.
  void note_allocated(Extent extent);
  virtual void note_freed(Extent extent, BlockClass block_class) = 0;
  std::vector<Extent> take_reusable() { return std::exchange(reusable_, {}); }
  // The first part of `extent` that may all be written in place, or may not, and whether it may.
  virtual std::pair<Extent, bool> overwritable_part(Extent extent) const = 0;
  // No commit refers to what these preallocated blocks hold, so they may be written in place.
  virtual void note_unwritten(Extent extent) = 0;

  // Transactions. The engine commits only between whole operations.
  struct Change {
    uint64_t metadata_blocks = 0;  // Changed in place.
    uint64_t new_blocks = 0;
  };
  virtual bool has_room_for(Change change) const = 0;
  virtual bool could_ever_hold(Change change) const = 0;
  virtual bool has_changes() const = 0;
  // True if a commit would have nothing to do: no changes, no checkpoint, and no freed blocks to release.
  virtual bool is_settled() const { return !has_changes(); }
  // True if the transaction is large enough to be committed before it has to be.
  virtual bool is_half_full() const { return false; }

  // commits.cpp. These wait. `sync` takes one flush if it can; `commit` leaves every freed block reusable.
  void sync();
  void commit();
  // Makes room for more changes. A volume that overlaps only starts the commit.
  void end_transaction();
  // For a volume that overlaps. `request_sync` returns the commit to wait for, which `start_requested_commit` starts.
  uint64_t request_sync();
  bool start_requested_commit();
  bool is_durable(uint64_t commit) const { return commits_ended_ >= commit; }
  void start_commit(bool is_awaited = false);
  bool is_committing() const { return !steps_.is_done(); }

  // Overlap. `advance` takes what has ended from the device, and goes on with the commit. It never waits, and
  // returns true if anything had ended.
  bool overlaps() const { return options_.overlaps && shape_.has_journal; }
  bool advance();
  Disk& disk() { return disk_; }
  // Bounds the memory of the writes that are under way.
  void await_room_for_writes();
  // Runs `work` so that it is deferred where it would wait, if it has changed nothing by then. Returns what it then
  // waits for, or nothing if it has run. `deferrals` counts the tries, and the last of them waits.
  template <class Work>
  Condition attempt(uint32_t& deferrals, const Work& work);

  // Commits, and marks the volume clean. It is read-only afterwards.
  void close();
  // Undoes `close`: marks the volume dirty, and lets it be written again.
  void reopen();

  // Sets or clears a feature in both labels. It must be set before a commit that needs it.
  void set_feature(uint32_t format::Label::* features, uint32_t feature, bool is_used);
  void rename(const decltype(format::Label::name)& name);

  // These need a volume with no uncommitted changes.
  // Grows the device too, and returns the blocks that are new. The next commit must free them, and do little else.
  Extent grow(uint64_t size_bytes);
  void discard_idle_journal();

  // Tells the device that these adjacent blocks, which no commit refers to, hold nothing.
  Disk::Ticket start_discard(Extent extent);

  // Health. `read_only_reason` is empty if the volume is writable, or could have been attached so.
  bool is_writable() const { return writable_; }
  bool has_failed() const { return failure_.has_value(); }
  const std::string& read_only_reason() const { return read_only_reason_; }
  const std::optional<Error>& first_error() const { return first_error_; }
  void require_writable() const;
  // Throws what made the volume fail, if anything has.
  void require_unfailed() const;
  // Remembers, on the device too, that the volume needs a check.
  void record_error(const Error& error);
  // The same, for a bad copy when the other copy was good.
  void note_bad_copy(const Error& error);
  // Gives up the running transaction, and turns read-only.
  void fail(const Error& error);
  void log(const std::string& line) const;
  // Compares the copies of what the volume keeps twice, and passes each fault to `report`. The code is ENODATA where
  // no copy of a table or map block is left.
  virtual void audit_copies(const ErrorHandler& report) = 0;

 protected:
  Volume(device::Device& device, const format::Label& label, Options options);

  // Throws if the device is shorter than this.
  void set_layout(const format::Layout& layout);
  // Runs `recover` and marks the volume dirty, if it is to be written.
  void begin_writing(uint64_t last_epoch, const std::function<void()>& recover);
  // Adds the steps that set a feature that is clear, or clear one that is set.
  void plan_feature_change(uint32_t format::Label::* features, uint32_t feature);
  // Finishes a change of the labels that a power cut interrupted.
  void complete_labels();
  void turn_read_only(const std::string& reason);
  BlockRef blank_block(BlockNumber number) const;
  void make_reusable(Extent extent);
  // The commit under way has happened.
  void note_durable();

 private:
  virtual void verify_data(Extent extent, ConstBytes bytes) = 0;
  // After a read has failed: fills the buffer from other copies and repairs the bad ones, or throws. If the blocks may
  // have been reused since the read began, it only repairs, and always throws.
  virtual void heal(Extent /*extent*/, DeviceBlock /*address*/, Bytes /*into*/, const Error& error, bool /*is_sure*/) {
    throw Error(error);
  }
  virtual void inspect_closely(Extent extent, Findings& findings, Aim aim);
  virtual void inspect_journal(Findings& /*findings*/, Aim /*aim*/) {}
  virtual bool inspect_checksums(uint64_t /*step*/, Findings& /*findings*/, Aim /*aim*/) { return false; }
  virtual void record_data(Extent extent, ConstBytes bytes) = 0;
  virtual void track_allocated(Extent extent) = 0;
  virtual void plan_commit(CommitSteps& steps, bool is_awaited) = 0;
  virtual void retract_commit() {}
  virtual void store_size(uint64_t size_bytes) = 0;
  virtual std::vector<format::DeviceExtent> idle_extents() const = 0;
  virtual uint64_t commit_sequence() const = 0;

  uint64_t data_offset_bytes(Extent extent, size_t size_bytes) const;
  std::vector<Disk::Ticket> start_discards(const std::vector<Extent>& extents);
  void set_writable(bool is_writable) { writable_ = disk_.healer.may_write = is_writable; }
  void require_saved() const;
  void run_commit(bool is_awaited);
  void await(const Condition& condition);
  void take_steps();
  void give_up(const Error& error);
  using LabelChange = std::function<void(format::Label&)>;
  void change_label(const LabelChange& change);
  void plan_label_change(const LabelChange& change);
  Disk::Ticket start_label(size_t copy);

  device::Device& device_;
  format::Label label_;
  format::Shape shape_;
  format::Layout layout_;
  Options options_;
  Disk disk_;
  StateCopies states_;
  bool writable_;
  std::optional<Error> failure_;
  std::string read_only_reason_;
  std::optional<Error> first_error_;
  std::vector<Extent> reusable_;
  ExtentSet to_discard_;
  std::deque<Disk::Ticket> discards_;
  CommitSteps steps_{disk_};
  uint64_t commits_begun_ = 0;
  uint64_t commits_ended_ = 0;
  uint64_t requested_commit_ = 0;
};

template <class Work>
Condition Volume::attempt(uint32_t& deferrals, const Work& work) {
  constexpr uint32_t kMostDeferrals = 256;
  const auto restore = [](Disk* disk) { disk->may_defer = false; };
  const std::unique_ptr<Disk, decltype(restore)> scope(&disk_, restore);
  disk_.may_defer = overlaps() && deferrals < kMostDeferrals;
  try {
    work();
  } catch (Deferred& deferred) {
    ++deferrals;
    return std::move(deferred.until);
  }
  deferrals = 0;
  return {};
}

// Throws unless the device is at least this long.
void require_size(const device::Device& device, uint64_t size_bytes);

// Throws unless the format lets the volume grow to this size, and says what it can grow to.
void require_reachable(const Volume& volume, uint64_t size_bytes);

}  // namespace hwfs::volume
