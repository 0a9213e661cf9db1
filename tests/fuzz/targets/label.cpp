// The input is a label, which is given a right CRC. Any geometry that is accepted must make a volume that works.
#include <sys/stat.h>

#include "core/check/check.h"
#include "core/posix/make_volume.h"
#include "core/posix/stack.h"
#include "device/ram_device.h"
#include "tests/fuzz/fuzz.h"

namespace hwfs::fuzz {

using format::Label;
using format::Profile;

std::vector<std::string> seeds() {
  std::vector<std::string> labels;
  for (const format::VolumePlan& plan : {format::VolumePlan{kMiB, Profile::posix, kKiB}, format::VolumePlan{kTiB},
                                         format::VolumePlan{kMiB, Profile::classic, 64}}) {
    labels.emplace_back(as_text(bytes_of(format::plan_label(plan))));
  }
  return labels;
}

void run(ConstBytes input) {
  const Label label = format::decode_label(format::encode_header(take<Label>(input)));
  const format::Layout layout(label, label.size_bytes);
  require(layout.is_home(layout.homes_of(BlockNumber{layout.block_count() - 1}).home));
  if (label.profile == Profile::posix) {
    const format::Homes table = layout.homes_of_table_block(layout.table_block_count() - 1);
    require(layout.is_home(table.home) && layout.is_home(table.backup));
  }
  if (label.size_bytes > kGiB) return;

  device::RamDevice device(label.size_bytes);
  posix::make_volume(device, label);
  posix::Stack stack(device);
  const SlotNumber file = stack.files.create(stack.files.root(), "file", {.mode = S_IFREG}).slot;
  stack.files.write(file, 1, text_bytes("contents"));
  stack.close();
  require(check::check_volume(device).is_clean());
}

}  // namespace hwfs::fuzz
