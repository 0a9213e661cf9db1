#include "tests/support/forge.h"

#include "core/volume/labels.h"
#include "device/open_device.h"

namespace hwfs::test {

void forge_block(TestVolume& volume, BlockNumber number, const std::function<void(Bytes)>& change) {
  const auto attached = volume::attach(volume.device(), {});
  const volume::BlockRef block = attached->read_metadata(number);
  change(block->bytes);
  attached->write_metadata(block);
  attached->close();
}

void forge_slot(TestVolume& volume, SlotNumber number, const std::function<void(format::Slot&)>& change) {
  const format::Shape shape(volume::read_label(volume.device()));
  require(raw(number) < shape.superblock_slots);
  forge_block(volume, format::kSuperblockStart + raw(number) / shape.slots_per_block, [&](Bytes block) {
    const Bytes place = block.subspan(size_t{raw(number) % shape.slots_per_block} * shape.slot_bytes);
    format::Slot slot = format::decode_slot(place, number, shape, volume.layout().block_count());
    change(slot);
    copy_bytes(bytes_of(slot).first(shape.slot_bytes), place);
  });
}

void forge_header(TestVolume& volume, const std::function<void(format::SuperblockHeader&)>& change) {
  forge_block(volume, format::kSuperblockStart, [&](Bytes block) {
    auto header = load<format::SuperblockHeader>(block);
    change(header);
    store(block, 0, header);
  });
}

void forge_label(const std::string& image, const std::function<void(format::Label&)>& change) {
  const auto device = device::open_device(image, {});
  auto label = load<format::Label>(volume::read_label_bytes(*device, 0));
  change(label);
  for (size_t copy = 0; copy < format::kCopies; ++copy) volume::write_label(*device, label, copy);
}

}  // namespace hwfs::test
