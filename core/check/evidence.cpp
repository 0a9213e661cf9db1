#include "core/check/evidence.h"

#include <sys/stat.h>

#include "core/format/directory.h"
#include "core/format/list_blocks.h"
#include "core/volume/traces.h"

namespace hwfs::check {
namespace {

class EvidenceGatherer {
 public:
  EvidenceGatherer(const format::Slot& slot, const format::Shape& shape, const BlockSource& read)
      : slot_(slot), shape_(shape), read_(read) {}

  Evidence run(size_t place) {
    if (slot_.root_inode != BlockNumber::none) test_inode_block(place);
    if (S_ISDIR(slot_.attributes.mode)) {
      test_names();
    } else if (slot_.length_bytes % shape_.block_bytes != 0) {
      test_tail();
    }
    return std::move(evidence_);
  }

 private:
  void note(BlockNumber block, bool holds) {
    if (holds) return evidence_.confirmed.push_back(block);
    ++evidence_.contradictions;
  }

  bool is_own_inode_block(ConstBytes bytes) const {
    const auto header = load<format::PointerHeader>(bytes);
    return header.magic == format::kInodeMagic && header.generation == slot_.generation;
  }

  void test_inode_block(size_t place) {
    const ByteVector bytes = read_(slot_.root_inode);
    if (bytes.empty()) return;
    const SlotNumber owner = load<format::PointerHeader>(bytes).owner;
    const bool holds = is_own_inode_block(bytes) && raw(owner) % shape_.slots_per_block == place;
    note(slot_.root_inode, holds);
    if (!holds) return;
    evidence_.number = owner;
    evidence_.is_conclusive = format::address_at(bytes, shape_, 0) == slot_.direct.back() + 1;
  }

  void test_names() {
    const ByteVector bytes = slot_.direct[0] == BlockNumber::none ? ByteVector() : read_(slot_.direct[0]);
    if (bytes.empty() || is_zero(ConstBytes(bytes).first(format::kSectionBytes))) return;
    note(slot_.direct[0],
         code_of([&] { format::decode_section(ConstBytes(bytes).first(format::kSectionBytes), 0); }) == 0);
  }

  // A file whose last byte is zero is no evidence, since a wiped block looks the same.
  void test_tail() {
    const format::Pointer last = pointer_of(slot_.length_bytes / shape_.block_bytes);
    const ByteVector bytes = last.is_written() ? read_(last.block) : ByteVector();
    if (bytes.empty()) return;
    const size_t used_bytes = slot_.length_bytes % shape_.block_bytes;
    const bool has_zeros = is_zero(ConstBytes(bytes).subspan(used_bytes));
    constexpr size_t kFewestZeros = 4;
    if (!has_zeros || (bytes[used_bytes - 1] != std::byte{0} && bytes.size() - used_bytes >= kFewestZeros))
      note(last.block, has_zeros);
  }

  format::Pointer pointer_of(uint64_t index) const {
    if (index < shape_.direct_pointers) return slot_.direct_pointer(index);
    const uint32_t wanted = inode_position(shape_, index);
    BlockNumber address = evidence_.number == SlotNumber::none ? BlockNumber::none : slot_.root_inode;
    for (uint32_t least = 0; address != BlockNumber::none;) {
      const ByteVector bytes = read_(address);
      if (bytes.empty() || !is_own_inode_block(bytes)) break;
      const uint32_t position = load<format::PointerHeader>(bytes).position;
      if (position == wanted) return format::pointer_at(bytes, shape_, index - first_index_at(shape_, position));
      if (position < least || position > wanted) break;
      least = position + 1;
      address = format::link_of(bytes);
    }
    return {};
  }

  const format::Slot& slot_;
  const format::Shape& shape_;
  const BlockSource& read_;
  Evidence evidence_;
};

}  // namespace

Evidence gather_evidence(const format::Slot& slot, size_t place, const format::Shape& shape, const BlockSource& read) {
  return EvidenceGatherer(slot, shape, read).run(place);
}

bool holds_files(ConstBytes block) {
  if (!volume::looks_like_slots(block)) return false;
  for (size_t at = 0; at < block.size(); at += sizeof(format::Slot)) {
    if (load<format::Slot>(block, at).kind != format::SlotKind::free) return true;
  }
  return false;
}

}  // namespace hwfs::check
