#include "core/volume/attach.h"

#include "core/volume/journalled_volume.h"
#include "core/volume/labels.h"
#include "core/volume/plain_volume.h"
#include "device/probe.h"

namespace hwfs::volume {
namespace {

// Other file systems have signatures at either end. Zeros are not written over zeros, so a sparse image stays sparse.
void erase_signatures(Disk& disk, const format::Layout& layout) {
  const uint64_t size_bytes = layout.size_bytes();
  const uint64_t zone_bytes = std::min(device::kSignatureZoneBytes, size_bytes);
  for (const uint64_t offset_bytes : {uint64_t{0}, size_bytes - zone_bytes}) {
    ByteVector zone(zone_bytes);
    disk.run(Request::read(offset_bytes, zone));
    if (is_zero(zone) && !disk.healer.is_mirrored()) continue;  // Another member may hold something.
    zero_bytes(zone);
    disk.run(Request::write(offset_bytes, zone, BlockClass::metadata));
  }
  disk.flush();
}

void write_empty_structures(device::Device& device, const format::Label& label) {
  const format::Layout layout(label, label.size_bytes);
  Disk disk(device, label.block_bytes);
  if (device.geometry().wants_discard) disk.run(Request::discard(0, label.size_bytes));
  erase_signatures(disk, layout);
  const ByteVector state = format::encode_header(format::State{.uuid = label.uuid});
  for (size_t copy = 0; copy < format::kCopies; ++copy) {
    disk.run(Request::write(layout.state_offset_bytes(copy), state, BlockClass::journal));
  }
  if (label.profile == format::Profile::posix) {
    Journal::write_empty(disk, label);
    ChecksumTable::write_empty_map(disk, label);
  }
}

}  // namespace

void require_checksums_on_mirror(format::Profile profile, bool is_mirror) {
  if (is_mirror && profile == format::Profile::classic)
    refuse(EINVAL, "a classic volume has no checksums to tell a mirror's good copy from a bad one; use posix");
}

std::unique_ptr<Volume> attach(device::Device& device, const Options& options) {
  return attach(device, read_label(device), options);
}

std::unique_ptr<Volume> attach(device::Device& device, const format::Label& label, const Options& options) {
  require_checksums_on_mirror(label.profile, device.mirroring() != nullptr);
  if (!options.may_be_short) require_size(device, label.size_bytes);
  if (label.profile == format::Profile::classic) return std::make_unique<PlainVolume>(device, label, options);
  return std::make_unique<JournalledVolume>(device, label, options);
}

void create(device::Device& device, const format::Label& label, const std::function<void(Volume&)>& fill) {
  require_checksums_on_mirror(label.profile, device.mirroring() != nullptr);
  require_size(device, label.size_bytes);
  write_empty_structures(device, label);
  {
    const std::unique_ptr<Volume> volume = attach(device, label, {});
    volume->require_writable();
    fill(*volume);
    volume->close();
  }
  write_label(device, label, 1);
  write_label(device, label, 0);
}

}  // namespace hwfs::volume
