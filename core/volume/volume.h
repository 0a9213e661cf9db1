// A volume gives the engine blocks that are numbered without gaps, and hides its label, journal and checksum table.
//
// A posix volume verifies all that it reads, caches metadata, and makes each commit atomic. It relies on the engine
// to report what it allocates and frees, and to write file data only where `overwritable_part` allows. A classic
// volume passes blocks through. After a failed write or flush, either turns read-only for good.
#pragma once

#include <functional>

#include "core/format/layout.h"
#include "core/format/shape.h"
#include "core/volume/block_cache.h"
#include "core/volume/run_set.h"
#include "core/volume/state_copies.h"

namespace hwfs::volume {

using device::Access;
using ErrorHandler = std::function<void(const Error&)>;

struct Options {
  Access access = Access::read_write;
  uint64_t cache_bytes = 128 * kMiB;
  std::optional<bool> discard;  // Tell the device of freed blocks, after their commit. Unset: if it wants that.
  std::function<void(std::string_view)> log;  // Hears what no caller would: a bad copy, or turning read-only.
  bool repairing = false;                     // Lets a classic volume be written although it is dirty.
};

// A read or write of file data that has been started.
struct Transfer {
  Disk::Ticket ticket{};
  Run run;
  Bytes read_into;
};

class Volume {
 public:
  Volume(const Volume&) = delete;
  Volume& operator=(const Volume&) = delete;
  // Writes nothing: without `close`, the device is left as a crash would leave it.
  virtual ~Volume() = default;

  const format::Label& label() const { return label_; }
  const format::Shape& shape() const { return shape_; }
  const format::Layout& layout() const { return layout_; }
  const format::State& state() const { return states_.current(); }
  uint32_t block_count() const { return layout_.block_count(); }
  const RequestCounts& request_counts() const { return disk_.counts(); }
  device::Device& device() { return device_; }

  // Metadata. `new_metadata` gives a zeroed block without reading it.
  virtual BlockRef read_metadata(BlockNumber number) = 0;
  virtual BlockRef new_metadata(BlockNumber number) = 0;
  virtual void write_metadata(const BlockRef& block) = 0;

  // File data, in runs that `Layout::adjacent_part` leaves whole. Each transfer must be finished or abandoned.
  Transfer start_read(Run run, Bytes into);
  Transfer start_write(Run run, ConstBytes from, BlockClass block_class = BlockClass::data);
  void finish(const Transfer& transfer);
  void abandon(const Transfer& transfer) { disk_.abandon(transfer.ticket); }
  // The same bytes, verified, where they lie in a device that can be mapped.
  ConstBytes read_in_place(Run run);
  // Advice that these blocks will soon be read.
  void prefetch(std::vector<Run> runs);

  // Allocation. A freed run comes back from `take_reusable` once no commit refers to it.
  void note_allocated(Run run);
  void note_freed(Run run, BlockClass block_class);
  std::vector<Run> take_reusable() { return std::exchange(reusable_, {}); }
  // The first part of `run` that may all be written in place, or may not, and whether it may.
  virtual std::pair<Run, bool> overwritable_part(Run run) const = 0;
  // No commit refers to what these preallocated blocks hold, so they may be written in place.
  virtual void note_unwritten(Run run) = 0;

  // Transactions. The engine commits only between whole operations.
  struct Change {
    uint64_t metadata_blocks = 0;  // Changed in place.
    uint64_t new_blocks = 0;
  };
  virtual bool has_room_for(Change change) const = 0;
  virtual bool could_ever_hold(Change change) const = 0;
  virtual bool has_changes() const = 0;
  void commit();
  // Commits, and marks the volume clean. It is read-only afterwards.
  void close();

  // These need a volume with no uncommitted changes.
  // Grows the device too, and returns the blocks that are new. The next commit must free them, and do little else.
  Run grow(uint64_t size_bytes);
  // Tells the device that these free blocks hold nothing.
  void discard(const std::vector<Run>& runs);
  void discard_idle_journal();

  // Health. `read_only_reason` is empty if the volume is writable, or could have been attached so.
  bool is_writable() const { return writable_; }
  bool has_failed() const { return failed_; }
  const std::string& read_only_reason() const { return read_only_reason_; }
  const std::optional<Error>& first_error() const { return first_error_; }
  void require_writable() const;
  // Remembers, on the device too, that the volume needs a check.
  void record_error(const Error& error);
  // The same, for a bad copy that the other one made up for.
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
  void turn_read_only(const std::string& reason);
  BlockRef blank_block(BlockNumber number) const;
  void make_reusable(Run run) { reusable_.push_back(run); }
  Disk& disk() { return disk_; }

 private:
  virtual void verify_data(Run run, ConstBytes bytes) = 0;
  virtual void record_data(Run run, ConstBytes bytes) = 0;
  virtual void track_allocated(Run run) = 0;
  virtual void track_freed(Run run, BlockClass block_class) = 0;
  virtual void write_commit() = 0;
  virtual void store_size(uint64_t size_bytes) = 0;
  virtual std::vector<format::Stretch> idle_stretches() const = 0;
  virtual uint64_t commit_sequence() const = 0;

  uint64_t data_offset_bytes(Run run, size_t size_bytes) const;
  void discard_freed_blocks();

  device::Device& device_;
  format::Label label_;
  format::Shape shape_;
  format::Layout layout_;
  Options options_;
  Disk disk_;
  StateCopies states_;
  bool writable_;
  bool failed_ = false;
  std::string read_only_reason_;
  std::optional<Error> first_error_;
  std::vector<Run> reusable_;
  RunSet to_discard_;
};

// Throws unless the device is at least this long.
void require_size(const device::Device& device, uint64_t size_bytes);

// Throws unless the format lets the volume grow to this size, and says what it can grow to.
void require_reachable(const Volume& volume, uint64_t size_bytes);

}  // namespace hwfs::volume
