#include "core/check/rollback.h"

#include "core/check/snapshots.h"
#include "core/engine/engine.h"
#include "core/volume/attach.h"

namespace hwfs::check {

std::unique_ptr<volume::Volume> finish_rollback(device::Device& device, const format::Label& label) {
  auto volume = volume::attach(device, label, {.discard = false});
  const engine::Engine engine(*volume);
  if (volume->is_writable()) close_with_features(*volume);
  const format::Label changed = volume->label();
  volume.reset();
  volume = volume::attach(device, changed, {.access = device::Access::read_only});
  if (read_anchor(*volume).rollback != SnapshotId::none) fail_io(EIO, "the volume cannot be written");
  return volume;
}

void close_with_features(volume::Volume& volume) {
  volume.commit();
  const format::SnapshotAnchor anchor = snapshot::Catalog(volume).anchor();
  volume.set_feature(&format::Label::read_only_features, format::kSnapshotsFeature, anchor.has_snapshots());
  volume.set_feature(&format::Label::incompatible_features, format::kRollbackFeature,
                     anchor.rollback != SnapshotId::none);
  volume.close();
}

}  // namespace hwfs::check
