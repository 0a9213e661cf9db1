#include "core/volume/journal_body.h"

#include <unordered_map>

namespace hwfs::volume {
namespace {

using ChecksumsByHome = std::unordered_map<DeviceBlock, std::optional<uint32_t>>;

// The readable copy that ranks highest; empty if there is none.
template <class Rank>
ConstBytes best_copy(const Copies& copies, Rank rank) {
  return std::ranges::max(
             copies, {},
             [&](const Copy& copy) { return copy.bytes.empty() ? std::nullopt : std::optional(rank(copy.bytes)); })
      .bytes;
}

// Nothing unless it is the table or map block that lives at this home.
std::optional<format::TableHeader> table_header_of(const format::Layout& layout, ConstBytes image, DeviceBlock home) {
  const auto header = load<format::TableHeader>(image);
  const bool is_table = header.magic == format::kTableMagic && header.index < layout.table_block_count() &&
                        layout.homes_of_table_block(header.index).home == home;
  const bool is_map = header.magic == format::kMapMagic && layout.homes_of_map_block(header.index).home == home;
  return (is_table || is_map) && is_sealed(image, header.magic) ? std::optional(header) : std::nullopt;
}

// A body has the table block of every block that its commit wrote.
void find_checksums(const format::Layout& layout, const format::CommitRecord& record, ConstBytes body,
                    ChecksumsByHome& wanted) {
  const size_t block_bytes = layout.block_bytes();
  const uint32_t entries = format::checksums_per_block(block_bytes);
  require(entries > 0);
  for (size_t index = 0; index < record.image_count; ++index) {
    const ConstBytes image = body.last((record.image_count - index) * block_bytes).first(block_bytes);
    const auto header = table_header_of(layout, image, load<format::Homes>(body, homes_offset(index)).home);
    for (uint32_t entry = 0; header && header->magic == format::kTableMagic && entry < entries; ++entry) {
      const auto found = wanted.find(layout.homes_of(BlockNumber{header->index * entries + entry}).home);
      if (found != wanted.end()) found->second = load<uint32_t>(image, sizeof *header + sizeof(uint32_t) * entry);
    }
  }
}

bool is_descriptor(const format::Layout& layout, const format::CommitRecord& record, size_t block, ConstBytes bytes) {
  if (block == 0 && load<format::BodyHeader>(bytes) != body_header_of(record)) return false;
  size_t offset = block == 0 ? homes_offset(0) : 0;
  for (; offset < bytes.size() && block * bytes.size() + offset < homes_offset(record.image_count);
       offset += sizeof(format::Homes)) {
    const auto homes = load<format::Homes>(bytes, offset);
    if (!layout.is_home(homes.home) || (homes.backup != DeviceBlock::none && !layout.is_home(homes.backup)))
      return false;
  }
  return is_zero(bytes.subspan(offset));
}

}  // namespace

format::BodyHeader body_header_of(const format::CommitRecord& record) {
  return {.image_count = record.image_count, .sequence = record.sequence, .epoch = record.epoch};
}

ByteVector assemble_body(const format::Layout& layout, const format::CommitRecord& record,
                         const std::vector<Copies>& blocks) {
  const size_t block_bytes = layout.block_bytes();
  ByteVector body(blocks.size() * block_bytes);
  const auto take = [&](size_t block, ConstBytes bytes) {
    copy_bytes(bytes, Bytes(body).subspan(block * block_bytes));
  };
  for (size_t copy = 0; !blocks.empty() && copy < blocks[0].size(); ++copy) {
    for (size_t block = 0; block < blocks.size(); ++block)
      take(block, blocks[block][copy % blocks[block].size()].bytes);
    if (crc32c(body) == record.body_crc) return body;
  }

  const size_t first_image = blocks.size() - record.image_count;
  for (size_t block = 0; block < first_image; ++block)
    take(block,
         best_copy(blocks[block], [&](ConstBytes bytes) { return is_descriptor(layout, record, block, bytes); }));
  const auto home_of = [&](size_t block) { return load<format::Homes>(body, homes_offset(block - first_image)).home; };
  ChecksumsByHome checksums;
  for (size_t block = first_image; block < blocks.size(); ++block) {
    take(block, best_copy(blocks[block], [&](ConstBytes bytes) {
           const auto header = table_header_of(layout, bytes, home_of(block));
           return header ? header->sequence + 1 : 0;
         }));
    checksums[home_of(block)];
  }
  find_checksums(layout, record, body, checksums);
  for (size_t block = first_image; block < blocks.size(); ++block) {
    if (const std::optional<uint32_t> checksum = checksums[home_of(block)])
      take(block, best_copy(blocks[block], [&](ConstBytes bytes) { return crc32c(bytes) == *checksum; }));
  }
  return body;
}

std::vector<ConstBytes> choose_new_blocks(const format::Layout& layout, const format::CommitRecord& record,
                                          ConstBytes body, const std::vector<Copies>& blocks) {
  const auto home_of = [&](size_t index) { return layout.homes_of(record.new_blocks.at(index)).home; };
  ChecksumsByHome checksums;
  for (size_t index = 0; index < blocks.size(); ++index) checksums[home_of(index)];
  find_checksums(layout, record, body, checksums);
  std::vector<ConstBytes> chosen(blocks.size());
  for (size_t index = 0; index < blocks.size(); ++index)
    chosen[index] =
        best_copy(blocks[index], [&](ConstBytes bytes) { return crc32c(bytes) == checksums[home_of(index)]; });
  return chosen;
}

}  // namespace hwfs::volume
