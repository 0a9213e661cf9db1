// POSIX on top of the engine: names, attributes and open files. It needs no mount.
//
// Each call is one whole operation: after a power cut it is all there, or not at all. Files are named by slot number,
// which is also the inode number. Permissions are the caller's to check, as the kernel does for a mount; the immutable
// and append-only flags are enforced here, for everyone. Failures are thrown, with the errno value that POSIX gives
// them. One thread uses a file system.
#pragma once

#include <set>
#include <unordered_map>

#include "core/posix/directories.h"

namespace hwfs::posix {

using format::Time;

Time current_time();

// A mount shows a virtual file of this name in every directory, so no stored file can be given it (EPERM).
constexpr std::string_view kCommandFileName = ".hwfs-command";

// Throws unless a file can have an extended attribute of this name.
void check_xattr_name(std::string_view name);

// These throw EPERM: the first if the file is immutable, and the second if it is immutable or append-only.
void require_mutable(const Attributes& attributes);
void require_unprotected(const Attributes& attributes);

// A file of the live tree, or of a snapshot: see trees.h.
struct FileId {
  SlotNumber slot = SlotNumber::none;
  SnapshotId snapshot = SnapshotId::none;

  bool operator==(const FileId&) const = default;
};

struct Stat {
  SlotNumber slot = SlotNumber::none;
  uint32_t generation = 0;
  uint64_t size_bytes = 0;
  uint64_t allocated_bytes = 0;
  Attributes attributes;
  SnapshotId snapshot = SnapshotId::none;  // Only Trees sets it.

  FileId id() const { return {slot, snapshot}; }
};

struct NewFile {
  uint32_t mode = 0;   // Includes the S_IFMT bits.
  uint32_t umask = 0;  // Counts only where the directory has no default ACL.
  uint32_t uid = 0;
  uint32_t gid = 0;
  uint32_t device_major = 0;
  uint32_t device_minor = 0;
  std::string_view link_target;
};

// A time to set: the one given, or the present.
struct NewTime {
  std::optional<Time> given;
};

struct Changes {
  std::optional<uint32_t> mode, uid, gid;
  std::optional<uint64_t> size_bytes;
  std::optional<NewTime> accessed, modified;
  bool only_clears_set_id = false;  // `mode` follows from a write, so an append-only file allows it.
  bool keeps_blocks = false;        // As in engine::Command.
};

enum class RenameMode { replace, no_replace, exchange };
enum class AllocateMode { keep_contents, zero };
enum class XattrMode { create_or_replace, create, replace };

struct ListedName {
  std::string_view name;
  SlotNumber slot;
  uint32_t type;
  uint64_t next_offset;  // Where the listing goes on. It is never 0, and survives other names coming and going.
  SnapshotId snapshot = SnapshotId::none;  // Only Trees sets it.
};

// Where a listing's stored names start, after "." and "..". A name's offset is this and its place in the directory.
constexpr uint64_t kFirstNameOffset = 2;

struct Capacity {
  uint32_t block_bytes = 0;
  uint64_t total_blocks = 0;
  uint64_t free_blocks = 0;
  uint64_t usable_blocks = 0;
  uint64_t available_blocks = 0;  // What one new file can hold: the usable blocks, less those that it needs besides.
  uint64_t used_files = 0;
  uint64_t free_files = 0;
  size_t longest_name_bytes = 0;
};

class FileSystem {
 public:
  // A classic volume's files all have the owner and the time of its label.
  FileSystem(engine::Engine& engine, const format::Label& label, std::function<Time()> now = current_time);

  SlotNumber root() const { return shape().has_tree ? format::kRootDirectory : format::kSlotFile; }
  const format::Shape& shape() const { return storage_.shape(); }
  Stat stat(SlotNumber slot) { return stat_of(load(slot)); }
  // For a number that did not come from the volume: nothing, unless a file with a name has that slot.
  std::optional<Stat> stat_if_named(SlotNumber slot);
  Capacity capacity() const;
  Time now() const { return now_(); }
  void sync();
  // Returns the commit that must be durable for the same effect: see Volume::request_sync.
  uint64_t request_sync();

  // A file outlives its last name until every reference to it is released.
  void reference(SlotNumber slot) { ++references_[slot]; }
  void release(SlotNumber slot, uint64_t count);
  void release_all();
  bool is_referenced(SlotNumber slot) const { return references_.contains(slot); }
  bool has_unlinked_files() const { return !unlinked_.empty() || has_removals(); }

  // long_jobs.cpp. Work that may take long, in steps of a millisecond or so. Other calls may come between the steps, if
  // they leave that file alone. A step that is deferred can be taken again.
  using LongJob = std::function<bool()>;  // Takes a step, and returns true once it has finished.
  LongJob allocate_in_steps(SlotNumber slot, uint64_t offset_bytes, uint64_t length_bytes, bool keep_size,
                            AllocateMode mode);
  LongJob punch_in_steps(SlotNumber slot, uint64_t offset_bytes, uint64_t length_bytes);
  LongJob change_in_steps(SlotNumber slot, const Changes& changes);
  // Moves the offset on over what is not the target, so that `seek` from there has at most a step left to search.
  LongJob approach_in_steps(SlotNumber slot, std::shared_ptr<uint64_t> offset_bytes, engine::SeekTarget target);
  // From then on, a file with no name and no reference is only queued, for `step_removal` to free.
  void remove_in_steps() { removes_in_steps_ = true; }
  bool has_removals() const { return !removals_.empty(); }
  SlotNumber next_removal() const { return removals_.front(); }
  void step_removal();
  // Takes up again the removals that found no room for what snapshots keep of them.
  void retry_removals();

  // Names: names.cpp.
  std::optional<Stat> lookup(SlotNumber directory, std::string_view name);
  // True for the name of the directory of snapshots, which no stored file can then be given (EPERM).
  bool is_kept_for_snapshots(SlotNumber directory, std::string_view name) const {
    return name == format::kSnapshotDirectoryName && directory == root() && storage_.has_had_snapshots();
  }
  // Starts with "." and "..". `visit` returns false to stop.
  void list(SlotNumber directory, uint64_t offset, const std::function<bool(const ListedName&)>& visit);
  Stat stat_listed(const ListedName& listed) { return stat_of(load_named({listed.slot, listed.type})); }
  Stat create(SlotNumber directory, std::string_view name, const NewFile& wanted);
  Stat link(SlotNumber slot, SlotNumber directory, std::string_view name);
  // As `create`, for any file but a directory, but the file has no name yet. It has one reference.
  Stat create_unnamed(SlotNumber directory, const NewFile& wanted);
  // As `link`, but the file may have no name, and it takes the place of any file that has this one.
  void link_over(SlotNumber slot, SlotNumber directory, std::string_view name);
  // `on_accepted` is called once nothing can refuse the removal, just before it is made.
  void unlink(SlotNumber directory, std::string_view name, const std::function<void()>& on_accepted = {}) {
    remove_name(directory, name, false, on_accepted);
  }
  void remove_directory(SlotNumber directory, std::string_view name) { remove_name(directory, name, true, {}); }
  // A `whiteout` is a special file to make under the old name, in the same operation, as overlayfs asks.
  void rename(SlotNumber from_directory, std::string_view from_name, SlotNumber to_directory, std::string_view to_name,
              RenameMode mode = RenameMode::replace, const std::optional<NewFile>& whiteout = {});
  std::string read_link(SlotNumber slot);

  // Contents. A write is short if the volume fills, or past 4 MiB, or sooner on a very small volume.
  // `met_hole` is set if some of the bytes are zeros that no block holds.
  // With `pending`, the range must be whole blocks, and the read is only started.
  uint64_t read(SlotNumber slot, uint64_t offset_bytes, Bytes into, bool* met_hole = nullptr,
                engine::PendingRead* pending = nullptr);
  // `on_accepted` is called once nothing can refuse or shorten the write, just before it is made.
  uint64_t write(SlotNumber slot, uint64_t offset_bytes, ConstBytes from, bool keep_times = false,
                 const std::function<void()>& on_accepted = {});
  // The extent that starts with this byte's block.
  format::FileExtent locate(SlotNumber slot, uint64_t offset_bytes);
  uint64_t seek(SlotNumber slot, uint64_t offset_bytes, engine::SeekTarget target);
  void allocate(SlotNumber slot, uint64_t offset_bytes, uint64_t length_bytes, bool keep_size,
                AllocateMode mode = AllocateMode::keep_contents);
  void punch(SlotNumber slot, uint64_t offset_bytes, uint64_t length_bytes);
  // The file has no more writers for now.
  void close(SlotNumber slot);

  // Attributes: attributes.cpp.
  Stat change(SlotNumber slot, const Changes& changes);
  // Replaces the flags of chattr(1).
  void set_flags(SlotNumber slot, uint32_t flags);
  // Sets the access time: always, or only if it is a day old or older than the last change. True if it did.
  bool note_access(SlotNumber slot, bool always);
  format::ExtendedAttributes xattrs(SlotNumber slot) { return storage_.read_extended_attributes(load(slot)); }
  // An access ACL sets the mode, which keeps its set-group-ID bit only if the caller is entitled to that group.
  void set_xattr(SlotNumber slot, std::string_view name, std::string_view value,
                 XattrMode mode = XattrMode::create_or_replace, bool keep_setgid = true);
  void remove_xattr(SlotNumber slot, std::string_view name);

 private:
  struct Name;

  File load(SlotNumber slot);
  File load_regular(SlotNumber slot);
  File with_fixed_attributes(File file) const;
  Stat stat_of(const File& file) const;
  void finish_truncate(const File& file);
  uint64_t change_contents(Command command, bool keep_times = false);
  void remove_unless_referenced(SlotNumber slot);
  void unless_full(SlotNumber removed, const std::function<void()>& removal);
  bool is_long(SlotNumber slot);
  bool may_run_out(SlotNumber slot);
  uint64_t step_bytes() const;
  uint64_t end_of_step(SlotNumber slot, uint64_t offset_bytes);
  bool has_space_for(uint64_t blocks) const;
  uint64_t count_holes(SlotNumber slot, uint64_t index, uint64_t end, uint64_t& holes);
  bool free_step(SlotNumber slot, uint64_t& offset_bytes);

  Name resolve(SlotNumber directory, std::string_view name);
  void require_free(const Name& name) const;
  Stat make_file(const File& directory, std::optional<std::string_view> name, const NewFile& wanted);
  SlotNumber allocate_file(const Attributes& attributes);
  File load_named(const Entry& entry);
  void remove_name(SlotNumber directory, std::string_view name, bool is_directory,
                   const std::function<void()>& on_accepted);
  void check_detachable(const Name& name);
  void check_removable(const Name& name, bool is_directory);
  void check_movable(const Name& moved, SlotNumber directory);
  bool drop_link(SlotNumber slot, Time now);
  void note_moved(SlotNumber slot, SlotNumber directory, Time now);
  void touch_directory(SlotNumber directory, int added_links, Time now);

  void store_attributes(const File& file, const Attributes& attributes, const format::ExtendedAttributes& xattrs);

  Storage storage_;
  std::unique_ptr<Directories> directories_;
  std::function<Time()> now_;
  Attributes fixed_attributes_;
  std::unordered_map<SlotNumber, uint64_t> references_;
  std::set<SlotNumber> unlinked_;  // Referenced, and with no name left.
  bool removes_in_steps_ = false;
  std::deque<SlotNumber> removals_;
  uint64_t removed_bytes_ = 0;  // Of the first of those.
  std::vector<SlotNumber> stalled_removals_;
  uint64_t free_blocks_at_stall_ = 0;
};

}  // namespace hwfs::posix
