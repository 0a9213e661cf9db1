// A trivial file system in memory, for the real one to be compared with.
#pragma once

#include <map>
#include <string>

#include "core/posix/file_system.h"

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
};

// One line for each path, with all that is known of its file.
using Snapshot = std::map<std::string, std::string>;

struct Model {
  SlotNumber root = SlotNumber::none;
  std::map<SlotNumber, ModelFile> files;

  Snapshot snapshot() const;
};

// Reads a whole tree.
Model read_model(posix::FileSystem& files);

// The first difference, or "" if there is none.
std::string difference(const Snapshot& expected, const Snapshot& actual);

}  // namespace hwfs::test
