// The input chooses a volume, and patches its metadata, whose checksums are then made right.
#include "core/volume/attach.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/patcher.h"
#include "tests/fuzz/sample_volume.h"

namespace hwfs::fuzz {
namespace {

class Sample {
 public:
  explicit Sample(MemoryImage image) : image_(std::move(image)) {
    MemoryDevice device(image_);
    const auto volume = volume::attach(device, {});
    volume->close();
    for (BlockNumber block = format::kSuperblockStart; raw(block) < volume->block_count(); block = block + 1) {
      const Region region{volume->layout().offset_bytes(volume->layout().homes_of(block).home),
                          volume->shape().block_bytes};
      const ByteVector bytes = read_region(image_, region);
      if (is_zero(bytes) || bytes[0] == kDataByte) continue;
      blocks_.push_back(block);
      regions_.push_back(region);
    }
    patcher_.emplace(image_, regions_);
  }

  // The patched blocks are written through the volume layer, which gives them checksums.
  MemoryImage patched(ConstBytes input) const {
    MemoryImage wanted = image_;
    MemoryImage image = image_;
    MemoryDevice device(image);
    const auto volume = volume::attach(device, {});
    for (const size_t index : patcher_->apply(input, wanted)) {
      const volume::BlockRef block = volume->new_metadata(blocks_[index]);
      block->bytes = read_region(wanted, regions_[index]);
      volume->write_metadata(block);
    }
    volume->close();
    return image;
  }

 private:
  MemoryImage image_;
  std::vector<BlockNumber> blocks_;
  std::vector<Region> regions_;
  std::optional<Patcher> patcher_;
};

}  // namespace

std::vector<std::string> seeds() {
  return {'\0' + Patcher::no_change(), '\1' + Patcher::no_change(), '\2' + Patcher::no_change()};
}

void run(ConstBytes input) {
  static const std::array samples = {Sample(sample_volume(format::Profile::posix)),
                                     Sample(sample_volume(format::Profile::classic)), Sample(sample_with_snapshots())};
  const Sample& sample = samples[take<uint8_t>(input) % samples.size()];
  use_volume(sample.patched(input));
}

}  // namespace hwfs::fuzz
