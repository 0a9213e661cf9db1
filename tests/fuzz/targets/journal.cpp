// The input patches the state, the commit records and the journal of a volume that needs recovery. Their CRCs are then
// made right, and so are those of the checksum table's blocks in the journal. The input's length picks the volume: an
// odd one's last commit took one flush, and was not confirmed.
#include "core/posix/stack.h"
#include "core/volume/labels.h"
#include "core/volume/new_blocks.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/patcher.h"
#include "tests/fuzz/sample_volume.h"

namespace hwfs::fuzz {
namespace {

using format::CommitRecord;

class Sample {
 public:
  explicit Sample(bool is_one_flush) {
    if (is_one_flush) add_unconfirmed_commit();
    for (size_t copy = 0; copy < format::kCopies; ++copy) {
      sealed_.push_back({layout_.state_offset_bytes(copy), format::kHeaderBytes});
      sealed_.push_back({layout_.record_offset_bytes(copy), format::kHeaderBytes});
    }
    const Region body =
        body_of(record_in(image_, record_in(image_, 0).sequence < record_in(image_, 1).sequence ? 1 : 0));
    std::vector<Region> regions = sealed_;
    regions.push_back({body.offset_bytes, label_.block_bytes});
    // The engine's blocks are left to the volume's fuzzer, and of the table's only the start is of interest.
    for (uint64_t at = 0; at < body.length_bytes; at += label_.block_bytes) {
      const Region block{body.offset_bytes + at, label_.block_bytes};
      if (!is_sealed(read_region(image_, block), format::kTableMagic)) continue;
      sealed_.push_back(block);
      regions.push_back({block.offset_bytes, 2 * sizeof(format::TableHeader)});
    }
    patcher_.emplace(image_, regions);
  }

  MemoryImage patched(ConstBytes input) const {
    MemoryImage image = image_;
    patcher_->apply(input, image);
    for (const Region& region : sealed_) reseal(image, region);
    for (size_t copy = 0; copy < format::kCopies; ++copy) {
      CommitRecord record = record_in(image, copy);
      if (record.image_count > label_.journal_half_blocks) continue;
      record.body_crc = crc32c(read_region(image, body_of(record)));
      // A patch of the CRC-64 itself stays, and so undoes the commit.
      if (record.is_one_flush != 0 && record.whole_crc == record_in(image_, copy).whole_crc) relist(image, record);
      image.write(layout_.record_offset_bytes(copy), format::encode_header(record));
    }
    return image;
  }

 private:
  void add_unconfirmed_commit() {
    MemoryDevice device(image_);
    posix::Stack stack(device, {}, {}, [] { return format::Time{1}; });
    const SlotNumber file = stack.files.lookup(stack.files.root(), "large").value().slot;
    CommitRecord older;
    for (int i = 0; i < 4; ++i) {
      older = record_in(image_, 0);
      stack.files.write(file, 0, ByteVector(label_.block_bytes, kDataByte));
      stack.files.sync();
    }
    require(record_in(image_, 0).is_one_flush != 0);
    image_.write(layout_.record_offset_bytes(1 - record_in(image_, 0).first_copy), format::encode_header(older));
  }

  void relist(const MemoryImage& image, CommitRecord& record) const {
    volume::NewBlocks listed;
    for (const BlockNumber number : std::span(record.new_blocks).first(std::min(record.new_block_count, 16U))) {
      if (raw(number) >= layout_.block_count()) return;
      const uint64_t offset_bytes = layout_.offset_bytes(layout_.homes_of(number).home);
      listed.note_written({number, 1}, read_region(image, {offset_bytes, label_.block_bytes}));
    }
    if (record.new_block_count <= 16) listed.list_in(record, read_region(image, body_of(record)));
  }

  static format::Label label_of(MemoryImage& image) {
    MemoryDevice device(image);
    return volume::read_label(device);
  }

  CommitRecord record_in(const MemoryImage& image, size_t copy) const {
    return load<CommitRecord>(read_region(image, {layout_.record_offset_bytes(copy), sizeof(CommitRecord)}));
  }

  Region body_of(const CommitRecord& record) const {
    const uint64_t blocks = format::descriptor_blocks(record.image_count, label_.block_bytes) + record.image_count;
    return {layout_.offset_bytes(layout_.journal_half(record.sequence)), blocks * label_.block_bytes};
  }

  MemoryImage image_ = sample_volume(format::Profile::posix);
  format::Label label_ = label_of(image_);
  format::Layout layout_{label_, label_.size_bytes};
  std::vector<Region> sealed_;
  std::optional<Patcher> patcher_;
};

}  // namespace

std::vector<std::string> seeds() { return {Patcher::no_change(), Patcher::no_change() + '\0'}; }

void run(ConstBytes input) {
  static const std::array<Sample, 2> samples = {Sample(false), Sample(true)};
  use_volume(samples[input.size() % 2].patched(input));
}

}  // namespace hwfs::fuzz
