// Does an image's requests, through the host's page cache. Writes, and reads of what the host has cached, end as they
// are submitted. Other reads go by io_uring, and whatever else must wait for the disk goes to a worker thread.
#pragma once

#include "device/image/cache_advice.h"
#include "device/image/direct_reader.h"

namespace hwfs::device {

class ImageIo {
 public:
  static constexpr uint32_t kQueueDepth = ReadRing::kMostReads;

  // `block_device` is open only if the image is one that we may write.
  ImageIo(const Descriptor& file, const Descriptor& block_device);

  void submit(const Request& request);
  std::optional<Completion> try_collect();
  void add_descriptors(std::vector<int>& descriptors) const;
  void prefetch(uint64_t offset_bytes, uint64_t length_bytes);

  // Does each request as it is submitted, and leaves it to the host what to cache, and when to write it back.
  void keep_cached() { keeps_cached_ = true; }

 private:
  void go_on_reading(Request rest);
  void read_medium(const Request& read);
  bool can_be_direct(const Request& read) const;
  bool suits_direct_io(const Request& read) const;
  void give_to_worker(const Request& request);
  // These wait, and return an errno value or 0. Any thread may call them.
  int perform(const Request& request) const;
  int flush() const;
  int discard(const Request& request) const;
  const Descriptor& reader_for(BlockClass block_class) const;

  const Descriptor& file_;
  const Descriptor& block_device_;
  // The kernel tracks read-ahead for each descriptor, and a metadata read would reset the data's.
  Descriptor metadata_reader_;
  Descriptor direct_reader_;  // Not every file system has direct I/O.
  bool is_in_memory_;
  bool keeps_cached_ = false;

  std::deque<Completion> ended_;
  std::vector<Request> behind_read_ahead_;
  std::array<Request, kQueueDepth> in_ring_;  // By tag.
  ReadRing ring_;
  DirectReader direct_{file_, direct_reader_};
  CompletionQueue ended_by_workers_;
  CacheAdvice advice_{file_, workers_};
  Workers workers_;  // Destroyed first: its jobs use the members above.
};

}  // namespace hwfs::device
