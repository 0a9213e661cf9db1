// The volume's state, in two copies that are written in turn, so that a torn write leaves the one before.
#pragma once

#include "core/volume/header_copies.h"
#include "core/volume/inspection.h"

namespace hwfs::volume {

class StateCopies {
 public:
  // Reads both. A copy that is not whole may have been the newer, so the volume then counts as dirty.
  StateCopies(Disk& disk, const format::Label& label);

  const format::State& current() const { return current_; }

  // Replaces the older copy, and flushes.
  void write(format::State state);
  void inspect(Aim aim);

 private:
  void settle_members();

  Disk& disk_;
  format::Layout layout_;
  format::State current_;
  size_t older_copy_ = 0;
  bool are_members_settled_ = false;
};

}  // namespace hwfs::volume
