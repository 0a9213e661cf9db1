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
  if (disk_.healer.is_mirrored() && !std::exchange(are_members_settled_, true)) settle_members();
  state.serial = current_.serial + 1;
  const ByteVector bytes = format::encode_header(state);
  disk_.run(Request::write(layout_.state_offset_bytes(older_copy_), bytes, BlockClass::journal));
  disk_.flush();
  current_ = state;
  older_copy_ = 1 - older_copy_;
}

void StateCopies::settle_members() {
  std::vector<HeaderToSettle> headers;
  for (size_t place = 0; place < format::kCopies; ++place) {
    const uint64_t offset_bytes = layout_.state_offset_bytes(place);
    const auto newest = read_header<format::State>(disk_, offset_bytes, current_.uuid);
    for (const Copy& copy : newest ? read_header_copies(disk_, offset_bytes) : Copies()) {
      const auto state = header_in<format::State>(copy, current_.uuid);
      headers.push_back({copy, format::encode_header(*newest), state ? std::optional(age_of(*state)) : std::nullopt});
    }
  }
  settle_headers(disk_, std::move(headers), "the state");
}

void StateCopies::inspect(Aim aim) {
  format::State older = current_;
  older.serial -= older.serial > 0 ? 1 : 0;
  for (const Copy& copy : disk_.healer.read({layout_.state_offset_bytes(older_copy_), format::kHeaderBytes})) {
    const auto stored = header_in<format::State>(copy, current_.uuid);
    if (stored && stored->serial == older.serial) older = *stored;
  }
  for (const size_t place : {1 - older_copy_, older_copy_}) {
    inspect_known(disk_.healer, layout_.state_offset_bytes(place),
                  format::encode_header(place == older_copy_ ? older : current_), "the state", aim);
  }
}

}  // namespace hwfs::volume
