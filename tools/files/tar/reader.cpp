#include "tools/files/tar/reader.h"

#include <sys/stat.h>

#include "device/base/size.h"
#include "device/base/text.h"
#include "tools/files/tar/acl_text.h"

namespace hwfs::tools::tar {
namespace {

constexpr uint64_t kLongestExtensionBytes = 64 * kMiB;
constexpr uint64_t kEndMarkBlocks = 2;
constexpr std::string_view kExtentName = "an extent of a sparse file";

Bytes writable_bytes(Header& block) { return std::as_writable_bytes(std::span(block.bytes)); }

bool starts_like_archive(ConstBytes start) {
  return start.size() >= kBlockBytes && (is_zero(start.first(kBlockBytes)) || load<Header>(start).has_valid_checksum());
}

// For bytes after an archive's end: whether they are another archive, or the start of one, rather than a signature.
bool may_hold_members(std::string_view bytes) {
  constexpr std::array kCompressorMagics = {"\x1F\x8B",         "\x1F\x9D",         "BZh",    "\xFD\x37zXZ", "LZIP",
                                            "\x28\xB5\x2F\xFD", "\x04\x22\x4D\x18", "\x89LZO"};
  constexpr size_t kNameBytes = 100;
  const std::string_view name = bytes.substr(0, kNameBytes);
  const size_t name_end = name.find('\0');
  const bool starts_with_name = name_end > 0 && name_end < name.size() && is_zero(text_bytes(name.substr(name_end))) &&
                                printable(name.substr(0, name_end)).size() == name_end;
  return starts_with_name || bytes.find("ustar") != std::string_view::npos ||
         std::ranges::any_of(kCompressorMagics, [&](const char* magic) { return bytes.starts_with(magic); });
}

[[noreturn]] void refuse_cut() { refuse(EINVAL, "the archive was cut short; copy or make it again"); }
[[noreturn]] void refuse_sparse_map() { refuse(EINVAL, "its map of holes is not valid; make the archive again"); }

std::string before_null(const std::string& text) { return text.substr(0, text.find('\0')); }

uint32_t id_of(uint64_t number, uint32_t if_unset) {
  if (number > UINT32_MAX) refuse(EINVAL, "its owner, group or device number, {}, is out of range", number);
  return number == UINT32_MAX ? if_unset : number;
}

// Offsets and lengths, in turn.
std::vector<DataPiece> extents_in(std::span<const uint64_t> numbers) {
  if (numbers.size() % 2 != 0) refuse_sparse_map();
  std::vector<DataPiece> pieces;
  for (size_t at = 0; at < numbers.size(); at += 2) pieces.push_back({{numbers[at], numbers[at + 1]}});
  return pieces;
}

}  // namespace

Reader::Reader(std::shared_ptr<const Descriptor> file, std::string name, const Node& implied, Job& job)
    : file_(std::move(file)),
      name_(std::move(name)),
      implied_(implied),
      job_(job),
      input_(*file_, starts_like_archive) {}

std::optional<Member> Reader::next() {
  while (const std::optional<Header> header = next_header()) {
    if (read_extension(*header)) continue;
    const std::string own_path = long_name_.value_or(header->path());
    Member member{std::string(pax_.text("GNU.sparse.name").value_or(pax_.text("path").value_or(own_path)))};
    on_path(member.path, [&] { read_member(*header, member); });
    pax_.forget_local();
    long_name_ = long_link_target_ = std::nullopt;
    solaris_acl_.clear();
    awaits_member_ = false;
    if (header->type() != Type::volume_label) return member;
  }
  return std::nullopt;
}

// Blocks of zeros end an archive, but another may follow them.
std::optional<Header> Reader::next_header() {
  for (Header block;; block = {}) {
    const size_t count = input_.read(writable_bytes(block));
    if (count == kBlockBytes && is_zero(bytes_of(block)) && !awaits_member_) {
      ++zero_blocks_;
    } else if (count == kBlockBytes && block.has_valid_checksum()) {
      has_headers_ = true;
      zero_blocks_ = link_data_blocks_ = 0;
      return block;
    } else if (count == kBlockBytes && link_data_blocks_ > 0) {
      --link_data_blocks_;
      zero_blocks_ = 0;
    } else {
      finish(block, count);
      return std::nullopt;
    }
  }
}

// The last block is no header, and has `count` bytes.
void Reader::finish(const Header& last_block, size_t count) {
  // Read to the end: it has the compressor's checksum, and a pipe's writer must not get SIGPIPE.
  bool has_more_members = false;
  for (Header block; input_.read(writable_bytes(block)) > 0; block = {})
    has_more_members = has_more_members || block.has_valid_checksum() ||
                       as_text(bytes_of(block)).find("ustar") != std::string_view::npos;
  const bool is_garbage = !is_zero(bytes_of(last_block));
  const bool has_end = zero_blocks_ > 0 || input_.is_known_whole();
  if (!has_headers_ && (is_garbage || !has_end)) refuse(EINVAL, "it is neither a directory nor a tar archive");
  if (awaits_member_ || (is_garbage && (zero_blocks_ < kEndMarkBlocks || last_block.has_magic()))) {
    if (count < kBlockBytes) refuse_cut();
    refuse(EINVAL, "a header of the archive is damaged; copy or make it again");
  }
  if (!has_end) refuse_cut();
  if (has_more_members || may_hold_members(as_text(bytes_of(last_block)).substr(0, count)) ||
      may_hold_members(input_.trailing_bytes())) {
    refuse(EINVAL,
           "more members follow what looks like its end, so it is damaged, was cut short, or joins archives that are "
           "compressed in different ways; copy it again, or decompress its parts first");
  }
  if (is_garbage || !input_.trailing_bytes().empty())
    job_.warn(fmt::format("{}: leaving out what follows the archive's end, which does not continue it", name_));
}

// False if the header is a member's own.
bool Reader::read_extension(const Header& header) {
  switch (header.type()) {
    case Type::pax_global:
      pax_.parse(read_text(header), Scope::global);
      is_pax_ = true;
      return true;
    case Type::pax_local:
    case Type::solaris_pax_local:
      pax_.parse(read_text(header), Scope::local);
      is_pax_ = true;
      break;
    case Type::long_name: long_name_ = before_null(read_text(header)); break;
    case Type::long_link_target: long_link_target_ = before_null(read_text(header)); break;
    case Type::solaris_acl: {
      // An octal number comes first, which starts with 1 for a POSIX ACL.
      const std::string text = read_text(header);
      if (text.starts_with("01")) {
        solaris_acl_ = before_null(text.substr(text.find('\0') + 1));
      } else {
        job_.warn(fmt::format("{}: leaving out its NFSv4 ACL", header.path()));
      }
      break;
    }
    default: return false;
  }
  awaits_member_ = true;
  return true;
}

std::string Reader::read_text(const Header& header) {
  const uint64_t size_bytes = header.count(kSize);
  if (size_bytes > kLongestExtensionBytes)
    refuse(EFBIG, "it has an extended header of more than {}; make it again", format_size(kLongestExtensionBytes));
  std::string text;
  while (text.size() < size_bytes) text.append(read_block().bytes.data(), kBlockBytes);
  text.resize(size_bytes);
  return text;
}

Header Reader::read_block() {
  Header block;
  if (input_.read(writable_bytes(block)) < kBlockBytes) refuse_cut();
  return block;
}

// The last byte is read, to show that it is there.
void Reader::skip(uint64_t count) {
  if (count == 0) return;
  input_.skip(count - 1);
  read_chunk(1);
}

// Only some types have data after the header, whatever size it gives.
void Reader::read_member(const Header& header, Member& member) {
  const Type type = header.type();
  const std::optional<uint64_t> pax_size = pax_.number("size");
  const std::string target(
      pax_.text("linkpath").value_or(long_link_target_.value_or(std::string(header.text(kLinkTarget)))));
  if (type == Type::hard_link) {
    member.linked_path = target;
    // pax lets a hard link repeat its file's data, but some writers give the size without it.
    if (is_pax_) link_data_blocks_ = divide_up(pax_size ? *pax_size : header.count(kSize), kBlockBytes);
    return;
  }
  const uint64_t stored_bytes = pax_size ? *pax_size : header.count(kSize);
  if (type == Type::volume_label || type == Type::incremental_directory) skip(round_up(stored_bytes, kBlockBytes));
  if (type == Type::volume_label) return;
  member.node = std::make_shared<Node>(Node{file_type(header, member.path)});
  read_attributes(header, member.path, *member.node);
  if (S_ISLNK(member.node->mode)) member.node->link_target = target;
  if (S_ISREG(member.node->mode)) read_contents(header, *member.node, stored_bytes);
}

uint32_t Reader::file_type(const Header& header, const std::string& path) {
  switch (header.type()) {
    case Type::old_file:
    case Type::file:
    case Type::contiguous_file: return path.ends_with('/') ? S_IFDIR : S_IFREG;
    case Type::sparse_file: return S_IFREG;
    case Type::directory:
    case Type::incremental_directory: return S_IFDIR;
    case Type::symbolic_link: return S_IFLNK;
    case Type::character_device: return S_IFCHR;
    case Type::block_device: return S_IFBLK;
    case Type::fifo: return S_IFIFO;
    case Type::continued_file:
      refuse(EINVAL,
             "it is continued from another volume; extract all the volumes with 'tar -M', and name the directory");
    default:
      job_.warn(fmt::format("{}: taking the unknown type '{}' for a file", path, static_cast<char>(header.type())));
      return S_IFREG;
  }
}

void Reader::read_attributes(const Header& header, const std::string& path, Node& node) {
  const auto id = [&](std::string_view key, Field field, uint32_t if_unset) {
    const std::optional<uint64_t> number = pax_.number(key);
    return id_of(number ? *number : header.count(field), if_unset);
  };
  node.mode |= S_ISLNK(node.mode) ? ACCESSPERMS : header.number(kMode) & ALLPERMS;  // A link has mode 777 on Linux.
  node.uid = id("uid", kUid, implied_.uid);
  node.gid = id("gid", kGid, implied_.gid);
  if ((S_ISCHR(node.mode) || S_ISBLK(node.mode)) && header.has_magic()) {
    node.device_major = id("SCHILY.devmajor", kDeviceMajor, 0);
    node.device_minor = id("SCHILY.devminor", kDeviceMinor, 0);
  }
  const std::optional<format::Time> modified = pax_.time("mtime");
  node.modified = modified ? *modified : format::Time{header.number(kModified)};
  const std::optional<int64_t> accessed_seconds = header.accessed_seconds();
  node.accessed = pax_.time("atime").value_or(accessed_seconds ? format::Time{*accessed_seconds} : node.modified);

  for (const auto& [name, value] : pax_.xattrs()) add_xattr(node, path, name, value, job_);
  add_acl_text(node, pax_.text("SCHILY.acl.access").value_or(solaris_acl_), false);
  add_acl_text(node, pax_.text("SCHILY.acl.default").value_or(""), true);
  if (pax_.text("SCHILY.acl.ace")) job_.warn(fmt::format("{}: leaving out its NFSv4 ACL", path));
}

// Gives the node its size. Version 1.0 of GNU's sparse format has its map among the stored bytes, and takes it off
// them.
std::vector<DataPiece> Reader::read_extents(const Header& header, Node& node, uint64_t& stored_bytes) {
  std::vector<DataPiece> pieces;
  std::optional<uint64_t> size_bytes = pax_.number("GNU.sparse.realsize");
  if (!size_bytes) size_bytes = pax_.number("GNU.sparse.size");
  if (pax_.number("GNU.sparse.major") > 0U) {
    pieces = read_sparse_map(stored_bytes);
  } else if (const std::optional<std::string_view> map = pax_.text("GNU.sparse.map")) {
    std::vector<uint64_t> numbers;
    for (const std::string_view text : split(*map, ',')) numbers.push_back(parse_decimal(text, kExtentName));
    pieces = extents_in(numbers);
  } else if (header.type() == Type::sparse_file) {
    size_bytes = header.read_sparse_map(pieces, [&] { return read_block(); });
  }
  if (pieces.empty()) pieces = {{0, stored_bytes}};
  node.size_bytes = size_bytes.value_or(pieces.back().end_bytes());
  return pieces;
}

// A line with the number of extents, and then two lines for each. libarchive allows comments too.
std::vector<DataPiece> Reader::read_sparse_map(uint64_t& stored_bytes) {
  std::vector<uint64_t> numbers;
  const auto is_whole = [&] { return !numbers.empty() && numbers.size() > 2 * numbers.front(); };
  for (std::string line; !is_whole(); stored_bytes -= kBlockBytes) {
    if (stored_bytes < kBlockBytes || line.size() >= kBlockBytes) refuse_sparse_map();
    for (const char letter : read_block().bytes) {
      if (letter != '\n') {
        line += letter;
      } else if (const std::string text = std::exchange(line, {}); !is_whole() && !text.starts_with('#')) {
        numbers.push_back(parse_decimal(text, kExtentName));
      }
    }
  }
  return extents_in(std::span(numbers).subspan(1));
}

void Reader::read_contents(const Header& header, Node& node, uint64_t stored_bytes) {
  const std::vector<DataPiece> pieces = read_extents(header, node, stored_bytes);
  uint64_t data_bytes = 0;
  uint64_t end_bytes = 0;
  for (const DataPiece& piece : pieces) {
    if (piece.length_bytes == 0) continue;
    if (piece.offset_bytes < std::exchange(end_bytes, piece.end_bytes())) refuse_sparse_map();
    data_bytes += piece.length_bytes;
  }
  if (end_bytes > node.size_bytes || data_bytes > stored_bytes) refuse_sparse_map();

  // GNU tar starts each extent in a new block. Other writers leave no room for that.
  const uint64_t alignment_bytes = data_bytes < stored_bytes ? kBlockBytes : 1;
  uint64_t done_bytes = 0;
  node.source_path = name_;
  for (const DataPiece& piece : pieces) {
    if (piece.length_bytes == 0) continue;
    skip(round_up(done_bytes, alignment_bytes) - done_bytes);
    done_bytes = round_up(done_bytes, alignment_bytes) + piece.length_bytes;
    if (done_bytes > stored_bytes) refuse_sparse_map();
    read_extent(node, piece);
  }
  skip(round_up(stored_bytes, kBlockBytes) - done_bytes);
}

// Data in an uncompressed archive file is read from there later. Other data is copied to the spool, without its blocks
// of zeros.
void Reader::read_extent(Node& node, const DataPiece& piece) {
  if (const std::optional<uint64_t> offset_bytes = input_.file_offset_bytes()) {
    node.source = file_;
    node.pieces.push_back({{piece.offset_bytes, piece.length_bytes}, *offset_bytes});
    input_.skip(piece.length_bytes);
    return job_.advance(piece.length_bytes);
  }
  for (uint64_t at = piece.offset_bytes; at < piece.end_bytes();) {
    const ConstBytes chunk = read_chunk(piece.end_bytes() - at);
    spool_.add_without_zeros(node, at, chunk);
    at += chunk.size();
    job_.advance(chunk.size());
  }
}

// As many of those bytes as the buffer holds.
ConstBytes Reader::read_chunk(uint64_t count) {
  const Bytes chunk = Bytes(buffer_).first(std::min(buffer_.size(), count));
  if (input_.read(chunk) < chunk.size()) refuse_cut();
  return chunk;
}

}  // namespace hwfs::tools::tar
