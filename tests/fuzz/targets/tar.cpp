// The input is a plain tar archive. Its first block, and any other with ustar's magic, gets the right checksum.
#include <sys/mman.h>
#include <sys/stat.h>

#include "tests/fuzz/fuzz.h"
#include "tests/support/tar_bytes.h"
#include "tools/files/sources.h"

namespace hwfs::fuzz {

using namespace test;

std::vector<std::string> seeds() {
  std::vector<std::string> archives = {
      tar_directory("d") + tar_symlink("l", "/d/../d") + tar_file("l/f") + tar_hard_link("h", "d/f"),
      pax_header('g', {"uid=7", "mtime=-1.5"}) + pax_header('x', {"path=p", "size=4"}) + tar_file("f"),
      pax_header('x', {"SCHILY.xattr.user.%3D=v", "LIBARCHIVE.xattr.user.%20=dg",
                       "SCHILY.acl.access=user::rw-,user:a\\040b:r--:5,mask::r--"}) +
          tar_file("f"),
      pax_header('x', {"GNU.sparse.size=99", "GNU.sparse.map=9,4,99,0"}) + tar_file("f"),
      pax_header('x', {"GNU.sparse.major=1", "GNU.sparse.realsize=99"}) +
          tar_file("f", padded_to_blocks("1\n9\n4\n") + "text"),
      tar_member('L', "", "long") +
          tar_member('S', "f", "text", {{257, std::string("ustar  \0", 8)}, {386, "7"}, {398, "4"}, {483, "77"}})};
  for (std::string& archive : archives) archive += tar_end();
  return archives;
}

void run(ConstBytes input) {
  if (input.size() < kTarBlockBytes) return;
  std::string archive(as_text(input));
  for (size_t at = 0; at + kTarBlockBytes <= archive.size(); at += kTarBlockBytes) {
    if (at == 0 || archive.compare(at + 257, 5, "ustar") == 0) set_tar_checksum(archive, at);
  }
  const Descriptor file(memfd_create("archive", MFD_CLOEXEC));
  require(file.write_at(0, text_bytes(archive)) == 0);
  tools::Job job("fuzz", "ram:1M", ProgressBar::When::never);
  const auto root = tools::read_tar_tree(fmt::format("/proc/self/fd/{}", file.get()), {S_IFDIR}, job);
  require(S_ISDIR(root->mode));
  tools::visit_nodes(*root, [&](const tools::Node& node) {
    for (const auto& [name, child] : node.children) require(child && S_ISDIR(node.mode) && name != "." && name != "..");
    for (uint64_t end_bytes = 0; const tools::DataPiece& piece : node.pieces) {
      require(piece.offset_bytes >= end_bytes && piece.end_bytes() <= node.size_bytes);
      require(piece.source_offset_bytes + piece.length_bytes <= archive.size());
      end_bytes = piece.end_bytes();
    }
  });
}

}  // namespace hwfs::fuzz
