#include "core/posix/stack.h"

#include "core/posix/trimmer.h"

namespace hwfs::posix {

void Stack::close() {
  try {
    if (volume->is_writable()) files.release_all();
  } catch (const Error& error) {
    volume->log(error.what());  // The orphan list still has them, and everything else must be saved.
  }
  mark_clean();
}

void Stack::mark_clean() {
  volume->commit();
  if (volume->is_writable()) {
    volume->set_feature(&format::Label::read_only_features, format::kProtectedFilesFeature,
                        engine.usage().protected_files > 0);
    volume->set_feature(&format::Label::read_only_features, format::kSnapshotsFeature,
                        engine.snapshots().anchor().has_snapshots());
    volume->set_feature(&format::Label::incompatible_features, format::kRollbackFeature, false);
  }
  volume->close();
}

void Stack::require_no_error() const {
  if (const format::State& state = volume->state(); state.error != 0)
    fail_damaged("it is marked as in error ({})", field_text(state.error_text));
}

uint64_t Stack::trim(const TrimScope& scope) {
  Trimmer trimmer(*this, scope);
  while (!trimmer.is_done()) trimmer.step();
  return trimmer.done_blocks();
}

void Stack::repeat_discards() {
  if (!volume->is_writable() || volume->state().error != 0) return;
  try {
    trim({});
  } catch (const Error& error) {
    volume->log(error.what());  // The files can still be read.
  }
}

}  // namespace hwfs::posix
