#include "device/raid/raid0.h"

#include <numeric>
#include <utility>

#include "device/statistics.h"

namespace hwfs::device::raid {
namespace {

constexpr uint32_t kDeepestQueue = 1024;

}  // namespace

Raid0::Raid0(MemberSet members, Access access, EventClock& clock, std::optional<Time> request_time)
    : members_(std::move(members)),
      clock_(clock),
      request_time_(request_time),
      geometry_{.size_bytes = members_.member_data_bytes() * members_.size(), .queue_depth = 0, .writes_at_once = true},
      change_error_(access == Access::read_only ? EROFS : 0) {
  for (size_t index = 0; index < members_.size(); ++index) {
    const Geometry member = members_[index].device->geometry();
    const std::vector<Tag> tags(member.queue_depth);
    Lane& lane = lanes_.emplace_back(Lane{members_[index].device.get(), member.max_transfer_bytes, tags, tags});
    std::iota(lane.free_tags.begin(), lane.free_tags.end(), 0);
    geometry_.queue_depth = std::min(geometry_.queue_depth + member.queue_depth, kDeepestQueue);
    geometry_.wants_discard = geometry_.wants_discard || member.wants_discard;
    geometry_.wants_free_space = geometry_.wants_free_space || member.wants_free_space;
    geometry_.writes_at_once = geometry_.writes_at_once && member.writes_at_once;
    has_mirrors_ = has_mirrors_ || lane.device->mirroring() != nullptr;
  }
  transactions_.resize(geometry_.queue_depth);
}

// If this fails, the members are as a power cut would have left them.
Raid0::~Raid0() {
  if (changed_ && change_error_ == 0 && order_.empty()) code_of([&] { members_.advance_generation(); });
}

void Raid0::submit(const Request& request) {
  if (request_time_ && *request_time_ > Time{}) clock_.advance(*request_time_);
  const bool changes = request.operation == Operation::write || request.operation == Operation::discard;
  const int error = changes ? prepare_to_change() : 0;
  transactions_[request.tag].completion = {request.tag, error};
  order_.push_back(request.tag);
  if (error != 0) return;
  if (request.operation == Operation::discard) return split_discard(request);
  if (request.operation != Operation::flush) return split(request);
  for (uint32_t lane = 0; lane < lanes_.size(); ++lane) send(lane, request);
}

int Raid0::prepare_to_change() {
  if (change_error_ == 0 && !std::exchange(changed_, true)) {
    for (const Tag tag : order_) finish_pieces(transactions_[tag]);
    change_error_ = code_of([&] { members_.advance_generation(); });
  }
  return change_error_;
}

void Raid0::split(const Request& request) {
  const uint64_t stripe_bytes = members_.stripe_bytes();
  for (uint64_t done = 0; done < request.length_bytes;) {
    const uint64_t offset_bytes = request.offset_bytes + done;
    const auto lane = static_cast<uint32_t>(offset_bytes / stripe_bytes % lanes_.size());
    Request piece =
        request.part(done, std::min({request.length_bytes - done, stripe_bytes - offset_bytes % stripe_bytes,
                                     lanes_[lane].max_transfer_bytes}));
    piece.offset_bytes = kDataOffsetBytes + bytes_before(offset_bytes, lane);
    // A member that is no mirror has the first copy alone.
    const bool is_for_another_copy = piece.operation == Operation::write && piece.copy != kAnyCopy && piece.copy != 0;
    if (!is_for_another_copy || lanes_[lane].device->mirroring() != nullptr) send(lane, piece);
    done += piece.length_bytes;
  }
}

// A discard has no buffer, so all its stripes on one member go as one request.
void Raid0::split_discard(const Request& request) {
  for (uint32_t lane = 0; lane < lanes_.size(); ++lane) {
    Request piece = request;
    piece.offset_bytes = kDataOffsetBytes + bytes_before(request.offset_bytes, lane);
    piece.length_bytes = kDataOffsetBytes + bytes_before(request.end_bytes(), lane) - piece.offset_bytes;
    if (piece.length_bytes > 0) send(lane, piece);
  }
}

// How many of the array's first `offset_bytes` lie on that member.
uint64_t Raid0::bytes_before(uint64_t offset_bytes, uint32_t lane) const {
  const uint64_t stripe_bytes = members_.stripe_bytes();
  const uint64_t row_bytes = stripe_bytes * lanes_.size();
  const uint64_t start = lane * stripe_bytes;
  return offset_bytes / row_bytes * stripe_bytes + std::clamp(offset_bytes % row_bytes, start, start + stripe_bytes) -
         start;
}

void Raid0::send(uint32_t lane, const Request& piece) {
  Lane& to = lanes_[lane];
  transactions_[piece.tag].lanes.push_back(lane);
  if (piece.operation == Operation::read && !request_time_) {
    to.backlog.push_back(piece);
    return send_backlog(to);
  }
  while (to.free_tags.empty()) note_ended(lane, to.device->collect());
  hand_over(to, piece);
}

// A write cannot wait in the backlog, since its buffer may not last. So reads leave it a tag.
void Raid0::send_backlog(Lane& lane) {
  for (; !lane.backlog.empty() && (lane.free_tags.size() > 1 || !lane.is_busy()); lane.backlog.pop_front())
    hand_over(lane, lane.backlog.front());
}

void Raid0::hand_over(Lane& lane, Request piece) {
  lane.owner_of_tag[lane.free_tags.back()] = piece.tag;
  piece.tag = lane.free_tags.back();
  lane.free_tags.pop_back();
  ++lane.pieces;
  lane.device->submit(piece);
}

void Raid0::note_ended(uint32_t lane, const Completion& piece) {
  lanes_[lane].free_tags.push_back(piece.tag);
  Transaction& owner = transactions_[lanes_[lane].owner_of_tag[piece.tag]];
  owner.lanes.erase(std::ranges::find(owner.lanes, lane));
  if (owner.completion.error == 0) owner.completion.error = piece.error;
  owner.completion.ended_at = std::max(owner.completion.ended_at, piece.ended_at);
  send_backlog(lanes_[lane]);
}

void Raid0::finish_pieces(Transaction& transaction) {
  while (!transaction.lanes.empty()) {
    const uint32_t lane = transaction.lanes.front();
    note_ended(lane, lanes_[lane].device->collect());
  }
}

Completion Raid0::collect() {
  require(!order_.empty());
  Transaction& oldest = transactions_[order_.front()];
  order_.pop_front();
  finish_pieces(oldest);
  delivered_at_ = std::max(delivered_at_, oldest.completion.ended_at);
  return {oldest.completion.tag, oldest.completion.error, delivered_at_};
}

std::optional<Completion> Raid0::try_collect() {
  for (uint32_t lane = 0; lane < lanes_.size(); ++lane) {
    while (lanes_[lane].is_busy()) {
      const std::optional<Completion> piece = lanes_[lane].device->try_collect();
      if (!piece) break;
      note_ended(lane, *piece);
    }
  }
  const auto ended = std::ranges::find_if(order_, [&](Tag tag) { return transactions_[tag].lanes.empty(); });
  if (ended == order_.end()) return std::nullopt;
  const Completion completion = transactions_[*ended].completion;
  order_.erase(ended);
  return completion;
}

void Raid0::add_descriptors(std::vector<int>& descriptors) const {
  for (const Lane& lane : lanes_) {
    if (lane.is_busy()) lane.device->add_descriptors(descriptors);
  }
}

void Raid0::grow(uint64_t size_bytes) {
  if (size_bytes <= geometry_.size_bytes) return;
  members_.grow(round_up(divide_up(size_bytes, lanes_.size()), members_.stripe_bytes()));
  geometry_.size_bytes = members_.member_data_bytes() * lanes_.size();
  changed_ = false;  // The next change writes the labels, with the new size.
}

std::vector<MirrorSet*> Raid0::mirrors_under(ByteRange range) {
  std::vector<MirrorSet*> mirrors;
  for (uint32_t lane = 0; lane < lanes_.size(); ++lane) {
    const uint64_t begin = bytes_before(range.offset_bytes, lane);
    const uint64_t end = bytes_before(std::min(range.end_bytes(), geometry_.size_bytes), lane);
    if (Mirroring* member = lanes_[lane].device->mirroring(); member != nullptr && begin < end)
      std::ranges::copy(member->mirrors_under({kDataOffsetBytes + begin, end - begin}), std::back_inserter(mirrors));
  }
  return mirrors;
}

void Raid0::rewrite_labels() {
  changed_ = false;
  if (const int error = prepare_to_change()) fail_io(error, "cannot write the stripe's labels: {}", errno_text(error));
  for (const Lane& lane : lanes_) {
    if (Mirroring* member = lane.device->mirroring()) member->rewrite_labels();
  }
}

void Raid0::report(Statistics& statistics) const {
  statistics.add("stripe_bytes", members_.stripe_bytes());
  for (size_t index = 0; index < lanes_.size(); ++index) {
    Statistics& member = statistics.members.emplace_back();
    member.add("kind", std::string(members_[index].kind));
    member.add("name", members_[index].name);
    member.add("pieces", lanes_[index].pieces);
    lanes_[index].device->report(member);
  }
}

}  // namespace hwfs::device::raid
