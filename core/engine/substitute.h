// An implementation of the commands that replaces the engine's own, as the SystemVerilog core does. It gets every
// command, and the engine then touches no block itself.
#pragma once

#include <functional>
#include <memory>

#include "core/engine/command.h"
#include "core/engine/cycle_counter.h"
#include "core/volume/volume.h"

namespace hwfs::engine {

struct Usage;

class Substitute {
 public:
  virtual ~Substitute() = default;

  virtual Reply execute(const Command& command) = 0;
  virtual Usage usage() const = 0;
  virtual uint64_t edit_count() const = 0;
};

using MakeSubstitute = std::function<std::unique_ptr<Substitute>(volume::Volume&, CycleCounter&)>;

}  // namespace hwfs::engine
