#include "tools/files/space.h"

#include <sys/stat.h>

#include <climits>

#include "core/format/file_mapping.h"
#include "core/format/layout.h"
#include "core/posix/acl.h"
#include "device/base/size.h"
#include "tools/files/paths.h"

namespace hwfs::tools {
namespace {

using format::Shape;

// With its inode and double-indirect blocks.
uint64_t file_blocks(const std::vector<ByteRange>& ranges, const Shape& shape) {
  uint64_t blocks = 0;
  format::PointerBlocks pointer_blocks(shape);
  for (const ByteRange& range : ranges) {
    const uint64_t first = range.offset_bytes / shape.block_bytes;
    const uint64_t end = divide_up(range.end_bytes(), shape.block_bytes);
    blocks += end - first;
    pointer_blocks.add(first, end);
  }
  return blocks + pointer_blocks.count();
}

uint64_t dense_blocks(uint64_t size_bytes, const Shape& shape) { return file_blocks({{0, size_bytes}}, shape); }

// A name starts a section only if the last has no room for it.
uint64_t directory_bytes(const Node& directory) {
  uint64_t total_bytes = 0;
  uint64_t longest_bytes = 0;
  for (const auto& [name, child] : directory.children) {
    total_bytes += format::record_bytes(name.size());
    longest_bytes = std::max(longest_bytes, format::record_bytes(name.size()));
  }
  return divide_up(total_bytes, format::kSectionBytes - longest_bytes) * format::kSectionBytes;
}

uint64_t blocks_for(Node& root, const Shape& shape) {
  uint64_t blocks = 0;
  uint64_t slots = raw(shape.first_file_slot) + 2;  // A file's attributes are replaced by way of a spare slot.
  if (shape.has_tree) {
    visit_nodes(root, [&](const Node& node) {
      slots += node.xattrs.empty() ? 1 : 2;
      blocks += file_blocks(node.ranges, shape) + dense_blocks(directory_bytes(node), shape) +
                dense_blocks(format::encode_extended_attributes(node.xattrs).size(), shape);
      if (node.link_target.size() > sizeof format::Attributes::short_target)
        blocks += dense_blocks(node.link_target.size(), shape);
    });
  } else {
    for (const auto& [name, node] : root.children) blocks += file_blocks(node->ranges, shape);
    slots += root.children.size();
  }
  // The slot file has two sets of pointer blocks.
  const uint64_t slot_blocks = divide_up(slots, shape.slots_per_block);
  return blocks + 2 * dense_blocks(slot_blocks * shape.block_bytes, shape) - slot_blocks;
}

void require_valid_xattrs(const Node& node, const std::string& path) {
  for (const auto& [name, value] : node.xattrs) {
    const bool is_acl = name == posix::kAccessAclName || name == posix::kDefaultAclName;
    const bool may_have_acl = name == posix::kAccessAclName ? !S_ISLNK(node.mode) : S_ISDIR(node.mode);
    const std::string_view text = value;
    if (text.size() > format::kLongestAttributeValueBytes ||
        (is_acl && (!may_have_acl || code_of([&] { return posix::Acl(text); }) != 0))) {
      refuse(EINVAL, "{}: its attribute {} is not valid; remove it", path, name);
    }
  }
  if (format::encode_extended_attributes(node.xattrs).size() > format::kLargestAttributeFileBytes) {
    refuse(E2BIG, "{}: its extended attributes take more than {}; remove some", path,
           format_size(format::kLargestAttributeFileBytes));
  }
}

}  // namespace

Shape shape_of(format::VolumePlan plan) {
  plan.size_bytes = 64 * kMiB;  // Every block size can make a volume of this.
  return Shape(format::plan_label(plan));
}

void require_storable(const Node& node, const std::string& path, const Shape& shape) {
  if (node.size_bytes > shape.largest_file_bytes()) {
    refuse(EFBIG, "{} is longer than a file can be with blocks of {}; use a volume with larger blocks", path,
           format_size(shape.block_bytes));
  }
  if (S_ISLNK(node.mode) && (node.link_target.empty() || node.link_target.size() >= PATH_MAX))
    refuse(EINVAL, "{}: a symbolic link's target must have 1 to {} bytes", path, PATH_MAX - 1);
  if (shape.has_attributes) require_valid_xattrs(node, path);
  const size_t longest_bytes = shape.has_tree ? format::kLongestNameBytes : sizeof(format::ShortName);
  for (const auto& [name, child] : node.children) {
    const std::string child_path = join_path(path, name);
    if (name == posix::kCommandFileName)
      refuse(EPERM, "{}: that name is kept for the command file; rename it", child_path);
    if (name.size() > longest_bytes) {
      refuse(ENAMETOOLONG, "{}: a name on a {} volume has {} bytes at most; rename it", child_path,
             format::profile_name(shape.profile), longest_bytes);
    }
    if (!shape.has_attributes && !S_ISREG(child->mode))
      refuse(EPERM, "{}: a classic volume cannot hold a {}; use a posix one", child_path, type_name(child->mode).word);
    require_storable(*child, child_path, shape);
  }
}

uint64_t size_for(Node& root, format::VolumePlan plan, Room room) {
  const uint64_t step_bytes = room == Room::some_to_spare ? kMiB : 64 * kKiB;
  const Shape shape = shape_of(plan);
  uint64_t wanted_blocks = blocks_for(root, shape);
  // The freelist needs blocks of its own, for the gaps that files leave.
  wanted_blocks += 2 + wanted_blocks / (uint64_t{16} * shape.freelist_extents);
  if (room == Room::some_to_spare) wanted_blocks += wanted_blocks / 50 + 256 * kKiB / shape.block_bytes;

  for (plan.size_bytes = round_up(wanted_blocks * shape.block_bytes, step_bytes);;) {
    uint64_t missing_blocks = 1;
    try {
      const format::Label label = format::plan_label(plan);
      const uint32_t count = format::Layout(label, label.size_bytes).block_count();
      const uint64_t needed_blocks = wanted_blocks + raw(shape.first_free_block()) + shape.reserve_blocks(count);
      if (count >= needed_blocks) return plan.size_bytes;
      missing_blocks = needed_blocks - count;
    } catch (const Error& error) {
      if (error.code() != ENOSPC) throw;
    }
    plan.size_bytes += round_up(missing_blocks * shape.block_bytes, step_bytes);
  }
}

}  // namespace hwfs::tools
