// POSIX on top of the engine: names, attributes and open files. It needs no mount.
//
// Each call is one whole operation: after a power cut it is all there, or not at all. Files are named by slot number,
// which is also the inode number. Permissions are the caller's to check, as the kernel does for a mount. Failures are
// thrown, with the errno value that POSIX gives them. One thread uses a file system.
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

struct Stat {
  SlotNumber slot = SlotNumber::none;
  uint32_t generation = 0;
  uint64_t size_bytes = 0;
  uint64_t allocated_bytes = 0;
  Attributes attributes;
};

struct NewFile {
  uint32_t mode = 0;   // With its type.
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
};

enum class RenameMode { replace, no_replace, exchange };
enum class XattrMode { create_or_replace, create, replace };

struct ListedName {
  std::string_view name;
  SlotNumber slot;
  uint32_t type;
  uint64_t next_offset;  // Where the listing goes on. It is never 0, and survives other names coming and going.
};

struct Capacity {
  uint32_t block_bytes = 0;
  uint64_t total_blocks = 0;
  uint64_t free_blocks = 0;
  uint64_t usable_blocks = 0;
  uint64_t used_files = 0;
  uint64_t free_files = 0;
  size_t longest_name_bytes = 0;
};

class FileSystem {
 public:
  // A classic volume's files all have the owner and the time of its label.
  FileSystem(engine::Engine& engine, const format::Label& label, std::function<Time()> now = current_time);

  SlotNumber root() const { return is_posix() ? format::kRootDirectory : format::kSlotFile; }
  bool is_posix() const { return storage_.shape().is_posix(); }
  Stat stat(SlotNumber slot) { return stat_of(load(slot)); }
  Capacity capacity() const;
  void sync();

  // A file that is held outlives its last name, until it is let go as often as it was held.
  void hold(SlotNumber slot) { ++holds_[slot]; }
  void let_go(SlotNumber slot, uint64_t count);
  void let_go_of_all();
  bool is_held(SlotNumber slot) const { return holds_.contains(slot); }
  bool holds_unlinked_files() const { return !unlinked_.empty(); }

  // Names: names.cpp.
  std::optional<Stat> lookup(SlotNumber directory, std::string_view name);
  // Starts with "." and "..". `visit` returns false to stop.
  void list(SlotNumber directory, uint64_t offset, const std::function<bool(const ListedName&)>& visit);
  Stat stat_listed(const ListedName& listed) { return stat_of(load_named({listed.slot, listed.type})); }
  Stat create(SlotNumber directory, std::string_view name, const NewFile& wanted);
  Stat link(SlotNumber slot, SlotNumber directory, std::string_view name);
  // As `create`, for any file but a directory, but the file has no name yet. It is held once.
  Stat create_unnamed(SlotNumber directory, const NewFile& wanted);
  // As `link`, but the file may have no name, and it takes the place of any file that has this one.
  void link_over(SlotNumber slot, SlotNumber directory, std::string_view name);
  // `on_accepted` is called once nothing can refuse the removal, just before it is made.
  void unlink(SlotNumber directory, std::string_view name, const std::function<void()>& on_accepted = {}) {
    remove_name(directory, name, false, on_accepted);
  }
  void remove_directory(SlotNumber directory, std::string_view name) { remove_name(directory, name, true, {}); }
  void rename(SlotNumber from_directory, std::string_view from_name, SlotNumber to_directory, std::string_view to_name,
              RenameMode mode = RenameMode::replace);
  std::string read_link(SlotNumber slot);

  // Contents. A write is short if the volume fills, or past 4 MiB, or sooner on a very small volume.
  uint64_t read(SlotNumber slot, uint64_t offset_bytes, Bytes into);
  // `on_accepted` is called once nothing can refuse or shorten the write, just before it is made.
  uint64_t write(SlotNumber slot, uint64_t offset_bytes, ConstBytes from, bool keep_times = false,
                 const std::function<void()>& on_accepted = {});
  uint64_t seek(SlotNumber slot, uint64_t offset_bytes, engine::SeekTarget target);
  void allocate(SlotNumber slot, uint64_t offset_bytes, uint64_t length_bytes, bool keep_size);
  void punch(SlotNumber slot, uint64_t offset_bytes, uint64_t length_bytes);
  // The file has no more writers for now.
  void close(SlotNumber slot);

  // Attributes: attributes.cpp.
  Stat change(SlotNumber slot, const Changes& changes);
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
  uint64_t change_contents(Command command, bool keep_times = false);
  void remove_unless_held(SlotNumber slot);

  Name resolve(SlotNumber directory, std::string_view name);
  void require_free(const Name& name) const;
  Stat make_file(const File& directory, std::optional<std::string_view> name, const NewFile& wanted);
  File load_named(const Entry& entry);
  void remove_name(SlotNumber directory, std::string_view name, bool is_directory,
                   const std::function<void()>& on_accepted);
  void check_removable(const Entry& entry, bool is_directory);
  void check_movable(const Entry& moved, SlotNumber directory);
  bool drop_link(SlotNumber slot, Time now);
  void note_moved(SlotNumber slot, SlotNumber directory, Time now);
  void touch_directory(SlotNumber directory, int added_links, Time now);

  void store_attributes(const File& file, const Attributes& attributes, const format::ExtendedAttributes& xattrs);

  Storage storage_;
  std::unique_ptr<Directories> directories_;
  std::function<Time()> now_;
  Attributes fixed_attributes_;
  std::unordered_map<SlotNumber, uint64_t> holds_;
  std::set<SlotNumber> unlinked_;  // Held, and with no name left.
};

}  // namespace hwfs::posix
