#include "core/posix/make_volume.h"

#include <sys/stat.h>

#include "core/posix/file_system.h"
#include "core/volume/attach.h"

namespace hwfs::posix {

void make_volume(device::Device& device, const format::Label& label, const std::function<void(FileSystem&)>& fill) {
  format::Attributes root{.parent = format::kRootDirectory,
                          .mode = S_IFDIR | 0755,
                          .link_count = 2,
                          .uid = label.owner_uid,
                          .gid = label.owner_gid};
  root.accessed = root.modified = root.changed = root.born = format::Time{label.created_seconds};
  volume::create(device, label, [&](volume::Volume& volume) {
    engine::Engine::format(volume, root);
    if (!fill) return;
    volume.commit();
    engine::Engine engine(volume);
    FileSystem files(engine, label, [&] { return root.born.get(); });
    fill(files);
  });
}

}  // namespace hwfs::posix
