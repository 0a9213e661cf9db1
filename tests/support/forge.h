// Changing a closed volume's structures behind the engine's back, with checksums that are valid.
#pragma once

#include "tests/support/test_volume.h"

namespace hwfs::test {

void forge_block(TestVolume& volume, BlockNumber number, const std::function<void(Bytes)>& change);

// For a slot in the superblock.
void forge_slot(TestVolume& volume, SlotNumber number, const std::function<void(format::Slot&)>& change);

void forge_header(TestVolume& volume, const std::function<void(format::SuperblockHeader&)>& change);

// Rewrites both labels of an image file.
void forge_label(const std::string& image, const std::function<void(format::Label&)>& change);

}  // namespace hwfs::test
