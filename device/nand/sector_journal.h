// A write-ahead journal for the sectors of the host's disk that a write shares with other bytes.
//
// A power cut may garble all of a sector that is being written. This wrapper narrows the harm to the bytes that were
// being written, which is what NandFile expects. A sector that is written in part stays in memory until the next flush.
// That flush also covers a journal record with the sector's new image, and only then is the sector written in place.
// The flush after it makes that write durable, so two records, used in turn, are enough, and no flush is added.
#pragma once

#include <array>
#include <map>
#include <memory>
#include <set>

#include "device/request_queue.h"

namespace hwfs::device::nand {

constexpr uint64_t kHostSectorBytes = 4 * kKiB;  // It covers smaller ones too.

class SectorJournal final : public ImmediateDevice {
 public:
  static constexpr uint64_t kMostSectors = 508;  // In one record: as many as its header can list.
  static constexpr uint64_t kRecordBytes = (1 + kMostSectors) * kHostSectorBytes;
  static constexpr uint64_t kBytes = 2 * kRecordBytes;

  static void write_empty(Device& file, uint64_t journal_at);

  // Offers the bytes before the journal, as its records leave them. It writes nothing until it is written to.
  SectorJournal(std::unique_ptr<Device> file, uint64_t journal_at);
  ~SectorJournal() override;

  Geometry geometry() const override { return {journal_at_, kQueueDepth}; }
  void prefetch(uint64_t offset_bytes, uint64_t length_bytes) override { file_->prefetch(offset_bytes, length_bytes); }

 private:
  struct Image {
    ByteVector bytes;
    uint64_t rewritten_bytes = 0;  // From its start, since the last flush.
  };

  int perform(const Request& request) override;
  void read(uint64_t offset_bytes, Bytes into);
  void write(const Request& request);
  void write_through_image(const Request& piece);
  bool is_recorded(uint64_t sector) const { return recorded_[0].contains(sector) || recorded_[1].contains(sector); }

  void load_records();
  void recover();
  void commit();
  void checkpoint();
  void clear_records();
  void flush();

  std::unique_ptr<Device> file_;
  RequestQueue queue_;
  uint64_t journal_at_;

  std::map<uint64_t, Image> images_;  // Of sectors that are newer than the file.
  // The sectors in each record. Recovery would undo a write that went straight to one of them.
  std::array<std::set<uint64_t>, 2> recorded_;
  uint64_t sequence_ = 0;  // Of the newest record.
  bool needs_replay_ = false;
  bool is_recovered_ = false;
  int flush_error_ = 0;  // After a failed flush, nothing is known to be durable.
};

}  // namespace hwfs::device::nand
