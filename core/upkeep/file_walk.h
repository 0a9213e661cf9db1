// A walk over every file's extents, in the order of the slots. The volume may change between its steps, and a step may
// be deferred.
#pragma once

#include "core/upkeep/task.h"

namespace hwfs::upkeep {

class FileWalk {
 public:
  struct Visitor {
    // A file's extents come in order, and without its holes. If this is deferred, it gets the extent again.
    std::function<void(const engine::File&, const format::FileExtent&)> on_extent;
    // The slot or the map cannot be read. The walk goes on with the next file.
    std::function<void(SlotNumber, const Error&)> on_damage;
  };

  FileWalk(engine::Engine& engine, Visitor visitor);

  void step();
  bool is_done() const { return raw(slot_) >= end_; }
  Progress progress(std::string stage) const { return {std::move(stage), raw(slot_), end_}; }

 private:
  bool visit_next_extent();

  engine::Engine& engine_;
  Visitor visitor_;
  SlotNumber slot_;
  uint32_t end_;
  uint64_t index_ = 0;
};

}  // namespace hwfs::upkeep
