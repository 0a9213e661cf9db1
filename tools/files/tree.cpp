#include "tools/files/tree.h"

#include <unordered_set>

#include "device/base/open_file.h"

namespace hwfs::tools {
namespace {

void add_range(std::vector<ByteRange>& ranges, ByteRange range) {
  if (!ranges.empty() && ranges.back().end_bytes() >= range.offset_bytes) {
    ranges.back().length_bytes = range.end_bytes() - ranges.back().offset_bytes;
  } else {
    ranges.push_back(range);
  }
}

void drop_blocks_of_zeros(Node& node, uint32_t block_bytes, Bytes buffer, Job& job) {
  if (node.ranges.empty()) return;
  const NodeReader reader(node);
  for (const ByteRange& range : std::exchange(node.ranges, {})) {
    for (uint64_t at = range.offset_bytes; at < range.end_bytes(); at += buffer.size()) {
      const Bytes chunk = buffer.first(std::min(buffer.size(), range.end_bytes() - at));
      reader.read(at, chunk);
      for (size_t done = 0; done < chunk.size(); done += block_bytes) {
        const ConstBytes block = chunk.subspan(done, std::min<size_t>(block_bytes, chunk.size() - done));
        if (!is_zero(block)) add_range(node.ranges, {at + done, block.size()});
      }
      job.advance(chunk.size());
    }
  }
}

void visit_unseen(Node& node, std::unordered_set<const Node*>& seen, const std::function<void(Node&)>& visit) {
  visit(node);
  for (const auto& [name, child] : node.children) {
    if (child.use_count() == 1 || seen.insert(child.get()).second) visit_unseen(*child, seen, visit);
  }
}

}  // namespace

NodeReader::NodeReader(const Node& node) : node_(node) {
  if (node.source || node.pieces.empty()) return;
  opened_ = open_file(node.source_path);
  if (!opened_) refuse_errno("read", node.source_path);
}

void NodeReader::read(uint64_t offset_bytes, Bytes into) const {
  const Descriptor& source = node_.source ? *node_.source : opened_;
  const uint64_t end_bytes = offset_bytes + into.size();
  uint64_t filled_bytes = offset_bytes;
  for (auto piece = std::ranges::upper_bound(node_.pieces, offset_bytes, {}, &DataPiece::end_bytes);
       piece != node_.pieces.end() && piece->offset_bytes < end_bytes; ++piece) {
    const uint64_t first = std::max(filled_bytes, piece->offset_bytes);
    zero_bytes(into.subspan(filled_bytes - offset_bytes, first - filled_bytes));
    filled_bytes = std::min(end_bytes, piece->end_bytes());
    const int code = source.read_at(piece->source_offset_bytes + first - piece->offset_bytes,
                                    into.subspan(first - offset_bytes, filled_bytes - first));
    if (code == ENODATA) refuse(code, "{} became shorter while it was read; try again", node_.source_path);
    if (code != 0) refuse(code, "cannot read {}: {}", node_.source_path, errno_text(code));
  }
  zero_bytes(into.subspan(filled_bytes - offset_bytes));
}

void Spool::add(Node& node, uint64_t offset_bytes, ConstBytes bytes) {
  if (node.pieces.empty() || node.pieces.back().end_bytes() != offset_bytes)
    node.pieces.push_back({{offset_bytes, 0}, file_->size_bytes()});
  node.pieces.back().length_bytes += bytes.size();
  node.source = {file_, &file_->descriptor()};
  file_->append(bytes);
}

void Spool::add_without_zeros(Node& node, uint64_t offset_bytes, ConstBytes bytes) {
  constexpr size_t kBlockBytes = 4 * kKiB;
  for (size_t begin = 0, end = 0; begin < bytes.size(); begin = end += kBlockBytes) {
    while (end < bytes.size() && !is_zero(bytes.subspan(end, std::min(kBlockBytes, bytes.size() - end))))
      end = std::min(end + kBlockBytes, bytes.size());
    if (end > begin) add(node, offset_bytes + begin, bytes.subspan(begin, end - begin));
  }
}

void visit_nodes(Node& root, const std::function<void(Node&)>& visit) {
  std::unordered_set<const Node*> seen;
  visit_unseen(root, seen, visit);
}

void choose_ranges(Node& root, uint32_t block_bytes) {
  visit_nodes(root, [&](Node& node) {
    for (const DataPiece& piece : node.pieces) {
      const uint64_t start = round_down(piece.offset_bytes, block_bytes);
      add_range(node.ranges, {start, std::min(round_up(piece.end_bytes(), block_bytes), node.size_bytes) - start});
    }
  });
}

void make_reproducible(Node& root, int64_t epoch_seconds, uint32_t block_bytes, Job& job) {
  job.begin("reading", work_bytes(root));
  ByteVector buffer(kChunkBytes);
  visit_nodes(root, [&](Node& node) {
    node.accessed = node.modified = std::min(node.modified, format::Time{epoch_seconds});
    drop_blocks_of_zeros(node, block_bytes, buffer, job);
    job.advance(kWorkBytesPerFile);
  });
}

uint64_t work_bytes(Node& root) {
  uint64_t total_bytes = 0;
  visit_nodes(root, [&](const Node& node) {
    total_bytes += kWorkBytesPerFile;
    for (const ByteRange& range : node.ranges) total_bytes += range.length_bytes;
  });
  return total_bytes;
}

void add_xattr(Node& node, const std::string& path, const std::string& name, std::string_view value, Job& job) {
  if (code_of([&] { posix::check_xattr_name(name); }) == 0) {
    node.xattrs[name] = value;
  } else {
    job.warn(fmt::format("{}: leaving out the attribute {}, of a kind that HWFS does not keep", path, name));
  }
}

}  // namespace hwfs::tools
