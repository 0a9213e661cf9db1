// Hands a small file's bytes to the kernel's page cache when it is first opened for reading. That spares two round
// trips: the read, and the request for attributes that follows one.
//
// The kernel locks each page that it takes from us, and a reader holds that lock until we answer it. So this is safe
// only for a file that has not been open since the kernel learned of it, which is also when it has nothing cached.
#pragma once

#include <fuse_lowlevel.h>

#include <unordered_set>
#include <vector>

namespace hwfs::fuse {

struct Server;

class Preloader {
 public:
  // Comes before the reply to every open and create.
  void note_open(Server& server, fuse_ino_t node, int flags);
  void note_forgotten(fuse_ino_t node);

 private:
  std::vector<bool> has_been_open_;
  std::unordered_set<fuse_ino_t> opened_in_snapshots_;  // Their numbers lie far apart.
};

}  // namespace hwfs::fuse
