#include "core/volume/state_copies.h"

namespace hwfs::volume {

StateCopies::StateCopies(Disk& disk, const format::Label& label)
    : disk_(disk), layout_(label, label.size_bytes), current_{.uuid = label.uuid} {
  const auto first = read_header<format::State>(disk, layout_.state_offset_bytes(0), label.uuid);
  const auto second = read_header<format::State>(disk, layout_.state_offset_bytes(1), label.uuid);
  const bool first_is_newer = first && (!second || first->serial > second->serial);
  older_copy_ = first_is_newer ? 1 : 0;
  if (first || second) current_ = first_is_newer ? *first : *second;
  if (!first || !second) current_.dirty = 1;
}

void StateCopies::write(format::State state) {
  state.serial = current_.serial + 1;
  const ByteVector bytes = format::encode_header(state);
  disk_.run(Request::write(layout_.state_offset_bytes(older_copy_), bytes, BlockClass::journal));
  disk_.flush();
  current_ = state;
  older_copy_ = 1 - older_copy_;
}

}  // namespace hwfs::volume
