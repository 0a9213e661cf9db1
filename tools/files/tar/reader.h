// The members of a tar archive, as GNU tar reads them with --ignore-zeros. libarchive's reader would give other files:
// it skips pax global headers, and leaves the names of extended attributes escaped.
#pragma once

#include "core/cli/input_stream.h"
#include "tools/files/tar/header.h"
#include "tools/files/tar/pax.h"

namespace hwfs::tools::tar {

struct Member {
  std::string path;
  std::shared_ptr<Node> node;  // With its contents. Null for a hard link.
  std::string linked_path;     // A hard link's target.
};

class Reader {
 public:
  // A member whose owner or group is -1 gets that of `implied`. `name` is for warnings.
  Reader(std::shared_ptr<const Descriptor> file, std::string name, const Node& implied, Job& job);

  // Nothing once the whole archive has been read and found sound.
  std::optional<Member> next();

 private:
  std::optional<Header> next_header();
  void finish(const Header& last_block, size_t count);
  bool read_extension(const Header& header);
  std::string read_text(const Header& header);
  Header read_block();
  ConstBytes read_chunk(uint64_t count);
  void skip(uint64_t count);

  void read_member(const Header& header, Member& member);
  uint32_t file_type(const Header& header, const std::string& path);
  void read_attributes(const Header& header, const std::string& path, Node& node);
  std::vector<DataPiece> read_extents(const Header& header, Node& node, uint64_t& stored_bytes);
  std::vector<DataPiece> read_sparse_map(uint64_t& stored_bytes);
  void read_contents(const Header& header, Node& node, uint64_t stored_bytes);
  void read_extent(Node& node, const DataPiece& piece);

  std::shared_ptr<const Descriptor> file_;
  std::string name_;
  const Node& implied_;
  Job& job_;
  InputStream input_;
  Spool spool_;
  ByteVector buffer_ = ByteVector(64 * kKiB);

  // What the extension headers before a member say of it.
  PaxRecords pax_;
  std::optional<std::string> long_name_;
  std::optional<std::string> long_link_target_;
  std::string solaris_acl_;
  bool awaits_member_ = false;

  bool has_headers_ = false;
  bool is_pax_ = false;
  uint64_t zero_blocks_ = 0;       // Since the last header.
  uint64_t link_data_blocks_ = 0;  // That may follow the last header, which is a hard link's.
};

}  // namespace hwfs::tools::tar
