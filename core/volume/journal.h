// The redo journal: two halves, used in turn, each holding one transaction.
//
// A commit writes the body, flushes, writes the first copy of the commit record, and flushes: it has then happened.
// The blocks go home with the record's second copy, and the next flush makes those durable. So at any moment one whole
// record names a body that is whole, and replaying that body alone gives that commit.
#pragma once

#include <list>

#include "core/format/layout.h"
#include "core/volume/block_cache.h"
#include "core/volume/disk.h"

namespace hwfs::volume {

class Journal {
 public:
  // Reads the newest commit record. Throws damage if there is none.
  Journal(Disk& disk, const format::Label& label);

  // Writes the records of a volume that has no commits.
  static void write_empty(Disk& disk, const format::Label& label);

  const format::CommitRecord& newest() const { return newest_; }
  // The volume as that record has it.
  format::Layout newest_layout(const format::Label& label) const { return *format::Layout::of_record(label, newest_); }

  // These read the newest commit's body, and throw damage if it is not whole. A flush must come before the second.
  void replay_in_memory(const format::Layout& layout);
  void replay_on_device(const format::Layout& layout);

  // Brings a missing or older copy of the record up to date, and flushes if there was one.
  void mend_record_copies(const format::Layout& layout);

  // Makes these blocks, and all that was written before, durable as one commit.
  void commit(const format::Layout& layout, const std::list<BlockRef>& blocks, uint64_t epoch);
  void write_home(const format::Layout& layout, const std::list<BlockRef>& blocks);

  // The parts of the journal that no replay can want, once both records have been flushed.
  std::vector<format::Stretch> idle_stretches(const format::Layout& layout) const;

 private:
  std::vector<BlockImage> read_body(const format::Layout& layout, ByteVector& body);
  void write_record(const format::Layout& layout, size_t copy);

  Disk& disk_;
  format::CommitRecord newest_;
  std::optional<size_t> stale_copy_;
};

// Each block at its home, and at its mirror if it has one.
std::vector<BlockImage> home_images(const std::list<BlockRef>& blocks);

}  // namespace hwfs::volume
