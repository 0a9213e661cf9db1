// The POSIX layer's only way to its files: engine commands, with a function for each that it uses often.
#pragma once

#include "core/engine/engine.h"
#include "core/format/extended_attributes.h"

namespace hwfs::posix {

using engine::Command;
using engine::File;
using engine::Operation;
using engine::Reservation;
using format::Attributes;

class Storage {
 public:
  explicit Storage(engine::Engine& engine) : engine_(engine) {}

  const format::Shape& shape() const { return engine_.shape(); }
  engine::Usage usage() const { return engine_.usage(); }
  bool has_snapshots() const { return engine_.has_snapshots(); }
  bool has_had_snapshots() const;
  // Memory that this layer keeps counts against the volume's cache.
  uint64_t cache_bytes() const { return engine_.cache_bytes(); }
  void borrow_cache(uint64_t size_bytes) { engine_.borrow_cache(size_bytes); }
  void transact(const Reservation& reservation, const std::function<void()>& commands,
                const std::function<void()>& on_accepted = {}) {
    engine_.transact(reservation, commands, on_accepted ? &on_accepted : nullptr);
  }

  // The slot must be in use: every number that this layer has came from the volume, so a free one is damage.
  engine::Reply run(const Command& command);
  File inspect(SlotNumber slot) { return run({.operation = Operation::inspect, .slot = slot}).file; }
  std::optional<File> inspect_if_used(SlotNumber slot);
  File set_attributes(SlotNumber slot, const Attributes& attributes);

  // For metadata files. A write is part of a transaction that has reserved its room.
  void read_exactly(SlotNumber slot, uint64_t offset_bytes, Bytes into);
  void write_exactly(SlotNumber slot, uint64_t offset_bytes, ConstBytes from);
  ByteVector read_whole(const File& file, size_t largest_bytes);

  format::ExtendedAttributes read_extended_attributes(const File& file);
  // Part of a transaction, and its last command.
  void replace_extended_attributes(SlotNumber slot, ConstBytes encoded);

  uint64_t blocks_for(uint64_t size_bytes) const { return divide_up(size_bytes, shape().block_bytes); }

 private:
  engine::Engine& engine_;
};

}  // namespace hwfs::posix
