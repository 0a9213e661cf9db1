#include "device/raid/mirror.h"

#include "device/statistics.h"

namespace hwfs::device::raid {
namespace {

// Members take turns to own regions of this size. Reading ahead is the owner's job, so that it is done once.
constexpr uint64_t kRegionBytes = 4 * kMiB;

bool is_unfinished(const Piece& piece) { return !piece.ticket->has_ended(); }

}  // namespace

Mirror::Mirror(MirrorSet members, EventClock& clock)
    : members_(std::move(members)),
      clock_(clock),
      geometry_{.size_bytes = members_.data_bytes(), .queue_depth = 0, .writes_at_once = true} {
  constexpr uint32_t kDeepestMirrorQueue = 256;
  members_.clock = &clock;
  for (size_t number = 0; number < members_.size(); ++number) {
    if (members_[number].state == MemberState::missing) continue;
    const Geometry member = members_[number].device->geometry();
    geometry_.queue_depth = std::min(geometry_.queue_depth + member.queue_depth, kDeepestMirrorQueue);
    geometry_.wants_discard |= member.wants_discard;
    geometry_.wants_free_space |= member.wants_free_space;
    geometry_.takes_prefetch |= member.takes_prefetch;
    geometry_.writes_at_once &= member.writes_at_once;
  }
}

Mirror::~Mirror() {
  if (transactions_.empty()) members_.close();
}

void Mirror::submit(const Request& request) {
  Transaction& transaction = transactions_.emplace_back(Transaction{request});
  if (request.operation != Operation::flush) transaction.request.offset_bytes += kDataOffsetBytes;
  request.operation == Operation::read ? start_read(transaction) : start_change(transaction);
}

void Mirror::start_read(Transaction& read) {
  const CopyNumber copy = read.request.copy;
  if (members_.is_in_sync(copy)) return send(read, copy);
  if (copy == kRebuildingCopies) {
    const std::vector<CopyNumber> rebuilding = members_.members_in(MemberState::rebuilding);
    if (rebuilding.size() == 1) return send(read, rebuilding[0]);
    if (rebuilding.size() > 1) read.error = EINVAL;
  }
  if (!read.error) send(read, choose_reader(read).value());
}

void Mirror::start_change(Transaction& change) {
  const CopyNumber copy = change.request.copy;
  if (const int error = change.request.operation != Operation::flush ? members_.prepare_to_change() : 0) {
    change.error = error;
    return;
  }
  for (size_t number = 0; number < members_.size(); ++number) {
    const bool is_meant = members_.is_in_sync(number) ? copy == number : copy == kRebuildingCopies;
    if (members_[number].takes_writes() && (copy == kAnyCopy || is_meant)) send(change, number);
  }
}

std::optional<CopyNumber> Mirror::choose_reader(const Transaction& read) const {
  constexpr int64_t kWorthOfContinuing = 4;  // In requests that wait.
  const uint64_t offset_bytes = read.request.offset_bytes;
  const CopyNumber owner = owner_of(offset_bytes);
  const auto has_it = [&](const ByteRange& range) { return range.contains(offset_bytes); };
  if (read.pieces.empty() && std::ranges::any_of(prefetched_, has_it)) return owner;
  std::vector<CopyNumber> untried = members_.members_in(MemberState::in_sync);
  for (const Piece& piece : read.pieces) std::erase(untried, piece.member);
  if (untried.empty()) return std::nullopt;
  return std::ranges::min(untried, {}, [&](CopyNumber number) {
    const auto waiting = static_cast<int64_t>(members_[number].queue->outstanding());
    return std::pair(waiting - (read_ends_[number] == offset_bytes ? kWorthOfContinuing : 0), number != owner);
  });
}

CopyNumber Mirror::owner_of(uint64_t offset_bytes) const {
  const std::vector<CopyNumber> readers = members_.members_in(MemberState::in_sync);
  return readers[offset_bytes / kRegionBytes % readers.size()];
}

void Mirror::send(Transaction& transaction, CopyNumber member) {
  const Request request = transaction.request.for_copy(kAnyCopy);
  RequestQueue& queue = *members_[member].queue;
  if (request.operation == Operation::read) read_ends_[member] = request.end_bytes();
  const bool gives_up_buffer = geometry_.writes_at_once && !request.from.empty();
  transaction.pieces.push_back({member, gives_up_buffer ? queue.write_behind(request) : queue.enqueue(request)});
}

bool Mirror::conclude(Transaction& transaction) {
  if (transaction.error || std::ranges::any_of(transaction.pieces, is_unfinished)) return false;
  const Request& request = transaction.request;
  if (request.operation == Operation::discard) {
    transaction.error = std::ranges::min(transaction.pieces, {}, [](const Piece& one) {
                          return one.ticket->error;
                        }).ticket->error;  // It is only advice, so no member is dropped for it.
    return false;
  }
  if (request.operation != Operation::read && request.copy >= kRebuildingCopies) {
    const int error = members_.judge(transaction.pieces);
    transaction.error = request.copy == kRebuildingCopies ? 0 : error;
    return !members_.are_labels_settled();
  }
  transaction.error = transaction.pieces.empty() ? 0 : transaction.pieces.back().ticket->error;
  if (transaction.error == 0) return false;
  members_.suspect(transaction.pieces.back());
  if (const std::optional<CopyNumber> next = request.copy == kAnyCopy ? choose_reader(transaction) : std::nullopt) {
    transaction.error.reset();
    send(transaction, *next);
  }
  return true;
}

std::optional<Completion> Mirror::try_collect() {
  for (bool has_started = true; std::exchange(has_started, false);) {
    members_.advance();
    for (Transaction& transaction : transactions_) has_started |= conclude(transaction);
  }
  const auto ended = std::ranges::find_if(transactions_, [&](const Transaction& one) {
    return one.error && (one.request.operation == Operation::read || members_.are_labels_settled());
  });
  if (ended == transactions_.end()) return std::nullopt;
  Completion completion{ended->request.tag, *ended->error, ended->pieces.empty() ? clock_.now() : Time{}};
  for (const Piece& piece : ended->pieces) completion.ended_at = std::max(completion.ended_at, piece.ticket->ended_at);
  if (completion.error == 0 && ended->request.operation != Operation::read && members_.label_error() != EROFS)
    completion.error = members_.label_error();
  transactions_.erase(ended);
  return completion;
}

Completion Mirror::collect() {
  require(!transactions_.empty());
  while (true) {
    if (const std::optional<Completion> completion = try_collect()) return *completion;
    const std::vector<Piece>& oldest = transactions_.front().pieces;
    const auto piece = std::ranges::find_if(oldest, is_unfinished);
    piece != oldest.end() ? members_[piece->member].queue->wait() : members_.wait();
  }
}

void Mirror::add_descriptors(std::vector<int>& descriptors) const {
  for (size_t number = 0; number < members_.size(); ++number) {
    const MirrorMember& member = members_[number];
    if (member.queue && member.queue->outstanding() > 0) member.device->add_descriptors(descriptors);
  }
}

void Mirror::prefetch(uint64_t offset_bytes, uint64_t length_bytes) {
  constexpr uint64_t kShortestRememberedBytes = 256 * kKiB;
  constexpr size_t kMostRemembered = 32;
  const ByteRange whole{kDataOffsetBytes + offset_bytes, length_bytes};
  if (geometry_.takes_prefetch && length_bytes >= kShortestRememberedBytes) prefetched_.push_back(whole);
  if (prefetched_.size() > kMostRemembered) prefetched_.pop_front();
  for (uint64_t begin = whole.offset_bytes; begin < whole.end_bytes();) {
    const uint64_t end = std::min(round_up(begin + 1, kRegionBytes), whole.end_bytes());
    members_[owner_of(begin)].device->prefetch(begin, end - begin);
    begin = end;
  }
}

void Mirror::grow(uint64_t size_bytes) {
  for (size_t number = 0; number < members_.size(); ++number) {
    if (members_[number].takes_writes()) members_[number].device->grow(0);
  }
  if (size_bytes <= geometry_.size_bytes) return;
  members_.grow(size_bytes);
  geometry_.size_bytes = members_.data_bytes();
}

void Mirror::report(Statistics& statistics) const {
  for (size_t number = 0; number < members_.size(); ++number) {
    const MirrorMember& member = members_[number];
    if (!member.is_listed) continue;
    Statistics& own = statistics.members.emplace_back();
    own.add("kind", std::string(member.kind));
    own.add("name", member.name);
    own.add("state", std::string(name_of(member.state)));
    own.add("errors.read", member.record.errors.read);
    own.add("errors.write", member.record.errors.write);
    own.add("errors.checksum", member.record.errors.checksum);
    if (member.device) member.device->report(own);
  }
}

}  // namespace hwfs::device::raid
