// Where names are kept: in directory files (posix), or in the slots themselves (classic).
#pragma once

#include <memory>

#include "core/format/directory.h"
#include "core/posix/storage.h"

namespace hwfs::posix {

// What a name refers to, and its position in the directory, which is fixed for as long as the name exists.
struct Entry {
  SlotNumber slot = SlotNumber::none;
  uint32_t type = 0;
  uint64_t position = 0;
};

// Returns false to stop the listing.
using RecordVisitor = std::function<bool(const format::DirectoryRecord&)>;

class Directories : NonCopyable {
 public:
  virtual ~Directories() = default;

  virtual size_t longest_name_bytes() const = 0;

  virtual std::optional<Entry> find(SlotNumber directory, std::string_view name) = 0;
  // Throws if it is damaged, since no removal of names could then empty it.
  virtual bool is_empty(SlotNumber directory) = 0;
  // Visits the records at or after `position`, in order.
  virtual void list(SlotNumber directory, uint64_t position, const RecordVisitor& visit) = 0;
  // Reads what `insert` will change, and returns the room that it takes.
  virtual Reservation prepare_to_insert(SlotNumber directory, std::string_view name) = 0;

  // These are parts of a transaction.
  virtual void insert(SlotNumber directory, std::string_view name, SlotNumber slot, uint32_t type) = 0;
  virtual void erase(SlotNumber directory, std::string_view name, const Entry& entry) = 0;
  virtual void retarget(SlotNumber directory, std::string_view name, const Entry& entry, SlotNumber slot,
                        uint32_t type) = 0;

  // Gives back the space of a large directory that has become empty. It is a transaction of its own.
  virtual void shrink_if_empty(SlotNumber directory) = 0;
  // Drops what is remembered of a directory that is being removed.
  virtual void forget(SlotNumber directory) = 0;
};

std::unique_ptr<Directories> make_tree_directories(Storage& storage);
std::unique_ptr<Directories> make_flat_directory(Storage& storage);

}  // namespace hwfs::posix
