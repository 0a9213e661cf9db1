// Putting a commit together from a mirror's copies, where no one member need have all of it.
#pragma once

#include "core/volume/healer.h"

namespace hwfs::volume {

format::BodyHeader body_header_of(const format::CommitRecord& record);
constexpr size_t homes_offset(size_t index) { return sizeof(format::BodyHeader) + index * sizeof(format::Homes); }

// Takes each block of the record's body from the copy that looks right. The record's CRC says whether they all are.
ByteVector assemble_body(const format::Layout& layout, const format::CommitRecord& record,
                         const std::vector<Copies>& blocks);

// For each of the record's new blocks, the copy that matches its checksum in the body, or else any that can be read.
std::vector<ConstBytes> choose_new_blocks(const format::Layout& layout, const format::CommitRecord& record,
                                          ConstBytes body, const std::vector<Copies>& blocks);

}  // namespace hwfs::volume
