// Reads on a mount with -o rescue, which go past damage and say where they did.
#include "core/rescue/rescue.h"
#include "fuse/server.h"

namespace hwfs::fuse {

void reply_with_rescued_bytes(Server& server, fuse_req_t request, fuse_ino_t node, uint64_t offset_bytes,
                              size_t size_bytes) {
  ByteVector bytes(size_bytes);
  rescue::DoubtfulRanges doubts;
  const uint64_t read_bytes = server.rescue->read(server.file_of(node), offset_bytes, bytes, doubts);
  for (const rescue::DoubtfulRange& range : doubts)
    server.log.write(fmt::format("{}: {}", server.name_in_log(server.file_of(node), true), describe(range)));
  fuse_reply_buf(request, reinterpret_cast<const char*>(bytes.data()), read_bytes);
}

// For SEEK_DATA and SEEK_HOLE, a range whose map is damaged counts as data.
void reply_with_rescued_seek(Server& server, fuse_req_t request, fuse_ino_t node, uint64_t offset_bytes, int whence) {
  const posix::FileId id = server.file_of(node);
  const uint64_t size_bytes = server.stat(node).size_bytes;
  if (offset_bytes >= size_bytes) refuse(ENXIO);
  uint64_t found = whence == SEEK_DATA ? server.rescue->skip_holes(id, offset_bytes) : size_bytes;
  if (whence == SEEK_DATA && found == size_bytes) refuse(ENXIO);
  if (whence == SEEK_HOLE)
    code_of([&] {
      found = server.rescue->verified().open(id.snapshot).files.seek(id.slot, offset_bytes, engine::SeekTarget::hole);
    });
  fuse_reply_lseek(request, static_cast<off_t>(found));
}

std::string doubtful_ranges_of(Server& server, fuse_ino_t node) {
  constexpr size_t kMostLines = 400;  // An attribute holds 64 KiB.
  const posix::FileId id = server.file_of(node);
  const posix::Stat file = server.stat(node);
  if (!S_ISREG(file.attributes.mode)) refuse(ENODATA);
  if (code_of([&] { server.rescue->verified().stat(id); }) != 0 && file.size_bytes > 0)
    return rescue::describe({0, file.size_bytes, rescue::Doubt::bad_pointers}) + "\n";
  ByteVector buffer(kMiB);
  rescue::DoubtfulRanges doubts;
  for (uint64_t at = 0; (at = server.rescue->skip_holes(id, at)) < file.size_bytes && doubts.size() <= kMostLines;)
    at += server.rescue->read(id, at, buffer, doubts);
  std::string lines;
  for (size_t i = 0; i < std::min(doubts.size(), kMostLines); ++i) lines += describe(doubts[i]) + "\n";
  if (doubts.size() > kMostLines) {
    lines += fmt::format("bytes {} to {} have more doubtful ranges; 'hwfs get --salvage' lists them all\n",
                         doubts[kMostLines].offset_bytes, file.size_bytes - 1);
  }
  return lines;
}

}  // namespace hwfs::fuse
