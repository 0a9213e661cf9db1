// A trivial file system in memory, for the real one to be compared with.
#pragma once

#include <map>
#include <string>

#include "core/posix/stack.h"

namespace hwfs::test {

// A file's bytes, in pages; a page that is absent holds zeros.
class SparseBytes {
 public:
  static constexpr uint64_t kPageBytes = 4096;

  uint64_t size() const { return size_; }
  void resize(uint64_t size);
  void write(uint64_t offset, std::string_view bytes);
  void zero(uint64_t offset, uint64_t length);
  std::string read(uint64_t offset, uint64_t length) const;
  // How many bytes in a row are zero, from this one on. Those past the end are.
  uint64_t zeros_at(uint64_t offset) const;
  uint32_t checksum() const;

 private:
  uint64_t size_ = 0;
  std::map<uint64_t, std::string> pages_;
};

// A punch, which a power cut may leave done in part.
struct Punch {
  SlotNumber slot = SlotNumber::none;
  uint64_t offset = 0;
  uint64_t length = 0;
  SparseBytes before;
};

struct ModelFile {
  uint32_t mode = 0;
  uint32_t uid = 0;
  uint32_t link_count = 1;
  int64_t modified_seconds = 0;
  SlotNumber parent = SlotNumber::none;
  SparseBytes contents;  // A symbolic link's is its target.
  std::map<std::string, SlotNumber> children;
  format::ExtendedAttributes xattrs;
  uint32_t flags = 0;
};

// One line for each path, with all that is known of its file.
using TreeListing = std::map<std::string, std::string>;

struct ModelSnapshot;

struct Model {
  SlotNumber root = SlotNumber::none;
  std::map<SlotNumber, ModelFile> files;
  std::vector<std::shared_ptr<const ModelSnapshot>> snapshots;  // The oldest first.

  // A snapshot's paths start with "@" and its name.
  TreeListing listing() const;
  // Takes back that snapshot's tree, and drops the newer snapshots.
  void roll_back(size_t index);
};

struct ModelSnapshot {
  ModelSnapshot(std::string its_name, int64_t seconds, const Model& model);

  std::string name;
  int64_t created_seconds;
  Model tree;
  TreeListing lines;
};

// Reads a whole tree. The second also reads the whole of every snapshot.
Model read_model(posix::FileSystem& files);
Model read_model(posix::Stack& stack);

// The first difference, or "" if there is none.
std::string difference(const TreeListing& expected, const TreeListing& actual);

}  // namespace hwfs::test
