#include "device/raid/mirror_set.h"

#include "device/base/size.h"

namespace hwfs::device::raid {
namespace {

// Flushes alternate with writes of one half of the labels: the generation as reached, and then twice as agreed. The
// first flush is for what a killed program left in the host's cache, and for what a rebuild has copied.
constexpr uint32_t kLabelSteps = 7;
constexpr uint32_t kAgreeingStep = 3;

bool has_ended(const Piece& piece) { return piece.ticket->has_ended(); }

// The member may have been left with any of the last few generations as its agreed one.
void record_absence(MemberRecord& record, const MirrorLabel& label) {
  if (std::exchange(record.standing, Standing::out) == Standing::out) return;
  record.progress = 0;
  const std::array stamps = {label.agreed.stamp, label.history[0], label.history[1], label.history[2]};
  std::shift_right(record.left_at.begin(), record.left_at.end(), stamps.size());
  std::ranges::copy(stamps, record.left_at.begin());
}

}  // namespace

MirrorSet::MirrorSet(std::vector<MirrorMember> members, const MirrorLabel& label, Access access)
    : label_(label), label_error_(access == Access::read_only ? EROFS : 0) {
  for (MirrorMember& member : members) {
    if (member.device) member.queue = std::make_unique<RequestQueue>(*member.device);
    members_.push_back(std::move(member));
  }
}

std::vector<CopyNumber> MirrorSet::members_in(MemberState state) const {
  std::vector<CopyNumber> numbers;
  for (size_t number = 0; number < members_.size(); ++number) {
    if (members_[number].state == state) numbers.push_back(number);
  }
  return numbers;
}

MirrorStatus MirrorSet::status() const {
  MirrorStatus status{label_.array};
  for (uint32_t position = 0; position < kMostMirrorPositions; ++position) {
    for (const MirrorMember& member : members_) {
      if (member.is_listed && member.record.position == position) status.members.push_back(member.status());
    }
  }
  return status;
}

int MirrorSet::prepare_to_change() {
  begin_use();
  settle_labels();
  return label_error_;
}

void MirrorSet::begin_use() {
  if (label_error_ != 0 || std::exchange(has_changed_, true)) return;
  label_error_ = code_of([&] {
    for (const CopyNumber number : members_in(MemberState::in_sync)) erase_labels(members_[number]);
  });
  needs_labels_ = true;
}

// Whatever a new member held must not be recognised beside its label.
void MirrorSet::erase_labels(MirrorMember& member) {
  if (member.found.label) return;
  const uint64_t size_bytes = member.device->geometry().size_bytes;
  const uint64_t tail_bytes = mirror_label_places(size_bytes, 0)[1];
  member.queue->run(Request::write(0, ByteVector(kDataOffsetBytes)));
  member.queue->run(Request::write(tail_bytes, ByteVector(size_bytes - tail_bytes)));
  member.found.label = label_;
}

int MirrorSet::judge(const std::vector<Piece>& pieces) {
  int error = EIO;
  for (const auto& [number, ticket] : pieces) {
    if (is_in_sync(number) && error != 0) error = ticket->error;
  }
  for (const auto& [number, ticket] : pieces) {
    if (ticket->error == 0 || !members_[number].takes_writes()) continue;
    ++members_[number].record.errors.write;
    if (error == 0 || !is_in_sync(number)) {
      drop(number, fmt::format("a {} gave '{}'", ticket->request.operation == Operation::flush ? "flush" : "write",
                               errno_text(ticket->error)));
    }
  }
  return error;
}

void MirrorSet::suspect(const Piece& failed) {
  MirrorMember& member = members_[failed.member];
  if (!member.takes_writes()) return;
  ++(failed.ticket->request.operation == Operation::read ? member.record.errors.read : member.record.errors.write);
  if (!member.probes.empty()) return;
  for (const uint64_t offset_bytes : mirror_label_places(member.device->geometry().size_bytes, 0)) {
    ByteVector memory(kLabelBytes);
    const Request read = Request::read(offset_bytes, memory);
    member.probes.push_back(member.queue->enqueue(read, std::move(memory)));
  }
}

void MirrorSet::judge_probes(CopyNumber number) {
  MirrorMember& member = members_[number];
  if (member.probes.empty() || !std::ranges::all_of(member.probes, &RequestQueue::Queued::has_ended)) return;
  const int error = member.probes.front()->error != 0 ? member.probes.back()->error : 0;
  member.probes.clear();
  if (error != 0 && member.takes_writes() && members_in(MemberState::in_sync) != std::vector{number})
    drop(number, fmt::format("reads gave '{}'", errno_text(error)));
}

void MirrorSet::drop(CopyNumber number, const std::string& why) {
  MirrorMember& member = members_[number];
  member.state = MemberState::failed;
  member.detail = why;
  news_.push_back(describe(member.status()) + "; the mirror goes on without it");
  begin_use();
  needs_labels_ = true;
}

void MirrorSet::advance() {
  for (bool has_started = true; has_started;) {
    for (size_t number = 0; number < members_.size(); ++number) {
      MirrorMember& member = members_[number];
      if (!member.queue) continue;
      member.queue->poll();
      judge_probes(number);
      const bool is_gone = !member.takes_writes() && member.state != MemberState::stale;
      if (!is_gone || member.is_model || member.queue->outstanding() > 0) continue;
      member.queue.reset();
      member.device.reset();
    }
    has_started = !are_labels_settled() && std::ranges::all_of(label_pieces_, has_ended);
    if (has_started) start_label_step();
  }
}

void MirrorSet::start_label_step() {
  if (!label_pieces_.empty()) label_error_ = judge(std::exchange(label_pieces_, {}));
  if (label_error_ != 0) return;
  if (std::exchange(needs_labels_, false)) label_step_ = 0;
  const uint32_t step = label_step_++;
  if (step == kLabelSteps) return;
  if (step == 1) begin_generation();
  if (step == kAgreeingStep) label_.agreed = {label_.reached, label_.history[0]};
  for (size_t index = 0; index < members_.size(); ++index) {
    MirrorMember& member = members_[index];
    const auto number = static_cast<CopyNumber>(index);
    if (!member.takes_writes()) continue;
    if (step % 2 == 0) {
      label_pieces_.push_back({number, member.queue->enqueue(Request::flush())});
      continue;
    }
    label_.own_id = member.record.id;
    const ByteVector bytes = encode_mirror_label(label_);
    for (const uint64_t place : mirror_label_places(member.device->geometry().size_bytes, member.found.next_half))
      label_pieces_.push_back({number, member.queue->write_behind(Request::write(place, bytes, BlockClass::metadata))});
    member.found.next_half ^= 1;
  }
}

void MirrorSet::begin_generation() {
  label_.records = {};
  label_.record_count = 0;
  for (MirrorMember& member : members_) {
    if (!member.is_listed) continue;
    if (member.takes_writes()) {
      member.record.standing = member.state == MemberState::in_sync ? Standing::in_sync : Standing::rebuilding;
      member.record.name = text_field<sizeof member.record.name>(member.name);
    } else {
      record_absence(member.record, label_);
    }
    label_.records.at(label_.record_count++) = member.record;
  }
  ++label_.reached;
  std::shift_right(label_.history.begin(), label_.history.end(), 1);
  label_.history[0] = load<uint64_t>(bytes_of(random_uuid()));
}

void MirrorSet::wait() {
  const auto piece = std::ranges::find_if_not(label_pieces_, has_ended);
  if (piece != label_pieces_.end()) members_[piece->member].queue->wait();
}

void MirrorSet::settle_labels() {
  for (; !are_labels_settled(); wait()) advance();
}

void MirrorSet::await_labels() {
  begin_use();
  needs_labels_ = true;
  settle_labels();
  if (label_error_ != 0) fail_io(label_error_, "cannot write the mirror's labels: {}", errno_text(label_error_));
}

void MirrorSet::grow(uint64_t data_bytes) {
  prepare_to_change();  // Even if only some members grow, their labels must move to their new ends.
  for (const MirrorMember& member : members_) {
    if (!member.takes_writes()) continue;
    member.queue->wait_for_all();
    try {
      member.device->grow(mirror_member_bytes(data_bytes));
    } catch (const Error& error) {
      if (error.code() != ENOSPC) throw;
      refuse(ENOSPC, "its member {} cannot grow; give at most {}", member.name,
             format_exact_size(mirror_data_bytes(member.device->geometry().size_bytes)));
    }
  }
  label_.data_bytes = round_up(data_bytes, kMirrorAlignmentBytes);
  await_labels();
}

// If this fails, the members are as a power cut would have left them.
void MirrorSet::close() {
  if (has_changed_) code_of([&] { await_labels(); });
}

void MirrorSet::start_rebuilding() {
  const std::vector<CopyNumber> stale = members_in(MemberState::stale);
  if (stale.empty()) return;
  begin_use();
  if (label_error_ != 0) return;
  ++rebuilds_started_;
  for (const CopyNumber number : stale) {
    MirrorMember& member = members_[number];
    try {
      member.device->grow(mirror_member_bytes(label_.data_bytes));
      erase_labels(member);
      member.state = MemberState::rebuilding;
      member.detail.clear();
      member.rebuilt_to = member.record.progress = 0;
      news_.push_back(describe(member.status()));
    } catch (const Error& error) {
      drop(number, error.what());
    }
  }
  await_labels();
}

std::optional<uint64_t> MirrorSet::rebuilt_to() const {
  std::optional<uint64_t> least;
  for (const CopyNumber number : members_in(MemberState::rebuilding))
    least = std::min(least.value_or(UINT64_MAX), members_[number].rebuilt_to);
  return least;
}

void MirrorSet::note_rebuilt(uint64_t from, uint64_t to) {
  for (MirrorMember& member : members_) {
    if (member.rebuilt_to >= from) member.rebuilt_to = std::max(member.rebuilt_to, to);
  }
}

void MirrorSet::save_progress(uint64_t position) {
  for (MirrorMember& member : members_) {
    if (member.state != MemberState::rebuilding || member.rebuilt_to < position) continue;
    member.record.progress = std::max(member.record.progress, position);
    needs_labels_ = true;
  }
}

void MirrorSet::finish_rebuilding(uint64_t end) {
  for (MirrorMember& member : members_) {
    if (member.state != MemberState::rebuilding || member.rebuilt_to < end) continue;
    for (MirrorMember& other : members_) {
      if (&other == &member || other.record.position != member.record.position) continue;
      other.state = MemberState::missing;
      other.is_listed = false;
    }
    member.state = MemberState::in_sync;
    member.record.progress = 0;
    news_.push_back(describe(member.status()));
    needs_labels_ = true;
  }
}

}  // namespace hwfs::device::raid
