// What every storage device offers: tagged requests that complete in any order.
//
// A device is addressed by the byte, at any alignment. Only a completed flush makes writes durable, and only those
// that had completed before it was submitted. Requests that overlap are never outstanding together unless both are
// reads. One thread uses a device at a time.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "device/base/byte_range.h"
#include "device/base/bytes.h"
#include "device/base/non_copyable.h"
#include "device/time/time.h"

namespace hwfs::device {

class Mirroring;
class Simulation;
struct Statistics;

enum class Access { read_only, read_write };

struct Geometry {
  uint64_t size_bytes = 0;
  uint32_t queue_depth = 1;            // The most requests that may be outstanding.
  uint64_t max_transfer_bytes = kGiB;  // The longest read or write.
  bool wants_discard = false;          // It works better when told what is no longer needed, as flash does.
  bool takes_prefetch = false;
  bool wants_free_space = false;  // Discards are free but may be forgotten, so repeat them after attaching.
  bool writes_at_once = false;    // A write has done with its buffer when `submit` returns.
};

// After a discard, the range holds unspecified bytes until it is written again.
enum class Operation : uint8_t { read, write, flush, discard };

// What a write holds, for flash that keeps unlike data apart.
enum class BlockClass : uint8_t { data, metadata, journal };

using Tag = uint32_t;

// Which of a mirror's members a request is for: one by its number, or else one of these. Other devices ignore it. A
// member that is not in sync takes no write by its number, and another answers its reads.
using CopyNumber = uint8_t;
constexpr CopyNumber kAnyCopy =
    255;  // A write goes to every member, and a read to one after another until it succeeds.
constexpr CopyNumber kOneCopy = 254;           // A read that is tried once, for a caller that will repair a failure.
constexpr CopyNumber kRebuildingCopies = 253;  // The members that are being rebuilt.

// The buffers belong to the caller, who keeps them alive and unchanged until the request is collected.
// A model that was opened without payload needs none.
struct Request {
  Operation operation = Operation::flush;
  Tag tag = 0;  // Less than the queue depth, and unlike that of any outstanding request.
  uint64_t offset_bytes = 0;
  uint64_t length_bytes = 0;
  Bytes into;
  ConstBytes from;
  BlockClass block_class = BlockClass::data;
  CopyNumber copy = kAnyCopy;
  bool bypasses_cache = false;  // A read that is to test the medium, and not the host's copy of it.

  static Request read(uint64_t offset_bytes, Bytes into) {
    return {.operation = Operation::read, .offset_bytes = offset_bytes, .length_bytes = into.size(), .into = into};
  }
  static Request write(uint64_t offset_bytes, ConstBytes from, BlockClass block_class = BlockClass::data) {
    return {Operation::write, 0, offset_bytes, from.size(), {}, from, block_class};
  }
  static Request flush() { return {}; }
  static Request discard(uint64_t offset_bytes, uint64_t length_bytes) {
    return {.operation = Operation::discard, .offset_bytes = offset_bytes, .length_bytes = length_bytes};
  }

  ByteRange range() const { return {offset_bytes, length_bytes}; }
  uint64_t end_bytes() const { return offset_bytes + length_bytes; }
  Request for_copy(CopyNumber number) const {
    Request request = *this;
    request.copy = number;
    return request;
  }
  // The same request for `length` bytes of its range, from `skip` bytes in.
  Request part(uint64_t skip, uint64_t length) const;
};

struct Completion {
  Tag tag = 0;
  int error = 0;    // An errno value, or 0.
  Time ended_at{};  // On a model's clock. It can be well before the request is collected.
};

class Device : NonCopyable {
 public:
  virtual ~Device() = default;

  virtual Geometry geometry() const = 0;

  // The request lies within the geometry. A failure is reported by its completion, never thrown.
  virtual void submit(const Request& request) = 0;

  // Waits for an outstanding request to end.
  virtual Completion collect() = 0;

  // Gives one of the outstanding requests, if any has ended. It neither waits nor moves a model's clock. A device whose
  // `collect` does neither can keep this default.
  virtual std::optional<Completion> try_collect() { return collect(); }

  // Once `try_collect` has given nothing, it may give more after one of these descriptors has turned readable, or after
  // the next event of the simulation's clock.
  virtual void add_descriptors(std::vector<int>& /*descriptors*/) const {}

  // Advice that these bytes will soon be read. It is no request: it has no tag, and does not wait.
  virtual void prefetch(uint64_t /*offset_bytes*/, uint64_t /*length_bytes*/) {}

  // The whole device as memory, or nothing if it cannot be mapped. It lasts until the device grows. Before using a
  // range of it, submit a read without a buffer: that takes the device's time, and meets its errors.
  virtual ConstBytes mapping() const { return {}; }

  // Makes the device at least this large, or throws if it cannot be. It first notices if it has been enlarged from
  // outside, which is all that a size of 0 does. No request is outstanding.
  virtual void grow(uint64_t size_bytes);

  // Adds what the device has counted since it was opened.
  virtual void report(Statistics& /*statistics*/) const {}

  // The simulation whose clock the device uses, or null if no part of the device is a model.
  virtual Simulation* simulation() { return nullptr; }

  // Null unless the device is a mirror, or has one under it.
  virtual Mirroring* mirroring() { return nullptr; }
};

// Takes the oldest, if there is one.
std::optional<Completion> take_oldest(std::deque<Completion>& completions);

// A device's `collect`, made of its `try_collect` and its descriptors.
Completion await_completion(Device& device);

// A device that does each request's work as it is submitted.
class ImmediateDevice : public Device {
 public:
  static constexpr uint32_t kQueueDepth = 32;

  void submit(const Request& request) final { completions_.push_back({request.tag, perform(request)}); }
  Completion collect() final;

 private:
  // Returns an errno value, or 0.
  virtual int perform(const Request& request) = 0;

  std::deque<Completion> completions_;
};

}  // namespace hwfs::device
