// The core in the engine's place: each of the engine's commands becomes the core's, or is refused.
#pragma once

#include "core/engine/engine.h"
#include "core/rtl/adapter/core.h"

namespace hwfs::rtl {

class CoreEngine final : public engine::Substitute {
 public:
  // On a writable volume, this deletes the files that were left unlinked.
  CoreEngine(volume::Volume& volume, std::unique_ptr<Core> core);

  engine::Reply execute(const engine::Command& command) override;
  engine::Usage usage() const override;
  uint64_t edit_count() const override { return edits_; }

 private:
  engine::Reply about_open_file(uint64_t value = 0) const;
  uint64_t on_open_file(const engine::Command& command);
  uint64_t transfer(const engine::Command& command);
  void run(const Command& command);
  [[noreturn]] void give_up(const Reply& reply, bool was_changing);

  volume::Volume& volume_;
  std::unique_ptr<Core> core_;
  Reply ports_;  // As the last command left them.
  std::optional<uint64_t> position_bytes_;
  uint64_t edits_ = 0;
};

}  // namespace hwfs::rtl
