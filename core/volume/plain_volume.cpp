#include "core/volume/plain_volume.h"

#include "core/volume/labels.h"

namespace hwfs::volume {

PlainVolume::PlainVolume(device::Device& device, const format::Label& label, const Options& options)
    : Volume(device, label, options) {
  if (state().dirty != 0 && !options.repairing)
    turn_read_only("it is a classic volume that was not unmounted cleanly; run fsck.hwfs on it");
  begin_writing(0, [] {});
}

BlockRef PlainVolume::read_metadata(BlockNumber number) {
  BlockRef block = blank_block(number);
  disk().read_block(block->homes.home, block->bytes);
  return block;
}

void PlainVolume::write_metadata(const BlockRef& block) {
  if (!is_writable()) return;
  unflushed_ = true;
  try {
    disk().run(Request::write(layout().offset_bytes(block->homes.home), block->bytes, BlockClass::metadata));
  } catch (const Error& error) {
    fail(error);
    throw;
  }
}

// The volume is dirty, so after a crash fsck makes the labels agree, and builds a freelist for the size that they have.
void PlainVolume::store_size(uint64_t size_bytes) {
  format::Label grown = label();
  grown.size_bytes = size_bytes;
  disk().flush();  // No label may promise more than the device is sure to hold.
  write_label(device(), grown, 1);
  write_label(device(), grown, 0);
}

void PlainVolume::plan_commit(CommitSteps& steps, bool /*is_awaited*/) {
  unflushed_ = false;
  steps.add_flush();
  steps.add([this] { note_durable(); });
}

}  // namespace hwfs::volume
