#include "core/upkeep/file_walk.h"

namespace hwfs::upkeep {

FileWalk::FileWalk(engine::Engine& engine, Visitor visitor)
    : engine_(engine),
      visitor_(std::move(visitor)),
      slot_(engine_.shape().has_tree ? format::kRootDirectory : engine_.shape().first_file_slot),
      end_(engine_.usage().slot_count) {}

void FileWalk::step() {
  constexpr int kExtentsInAStep = 128;
  for (int taken = 0; taken < kExtentsInAStep && !is_done(); ++taken) {
    try {
      if (visit_next_extent()) continue;
    } catch (const Error& error) {
      visitor_.on_damage(slot_, error);
    }
    slot_ = SlotNumber{raw(slot_) + 1};
    index_ = 0;
  }
}

// Returns false at the end of the file.
bool FileWalk::visit_next_extent() {
  const engine::Reply reply = engine_.execute(
      {.operation = engine::Operation::locate, .slot = slot_, .offset_bytes = index_ * engine_.shape().block_bytes});
  if (reply.status != engine::Status::done) return false;
  if (!reply.extent.first.is_hole()) visitor_.on_extent(reply.file, reply.extent);
  index_ = reply.extent.end();
  return index_ < format::kEndOfAnyFile;
}

}  // namespace hwfs::upkeep
