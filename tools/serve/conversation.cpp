#include "tools/serve/conversation.h"

#include "tools/serve/handshake.h"

namespace hwfs::serve {
namespace {

constexpr size_t kInputBytes = 128 * kKiB;
constexpr size_t kBulkBytes = 32 * kKiB;  // From here on, a copy costs more than a system call.
// No real client sends a longer write, so one is refused at once. Any other bad write is answered only after its
// payload, since clients expect no reply until they have sent it.
constexpr uint64_t kMostAwaitedBytes = 64 * kMiB;

ReplyError check_request(const ClientRequest& request, const Export& exported) {
  const uint16_t valid_flags = kForceUnitAccess | (request.command == Command::write_zeroes ? kNoHole : 0);
  if ((request.flags & ~valid_flags) != 0) return ReplyError::invalid;
  if (request.command == Command::flush)
    return request.offset_bytes == 0 && request.length_bytes == 0 ? ReplyError::none : ReplyError::invalid;
  if (request.command != Command::read && !request.changes()) return ReplyError::invalid;
  if (request.changes() && exported.is_read_only) return ReplyError::not_permitted;
  if (request.is_transfer() && request.length_bytes > kMostPayloadBytes) return ReplyError::invalid;
  if (request.offset_bytes <= exported.size_bytes && request.length_bytes <= exported.size_bytes - request.offset_bytes)
    return ReplyError::none;
  return request.command == Command::read || request.command == Command::trim ? ReplyError::invalid
                                                                              : ReplyError::no_space;
}

}  // namespace

Conversation::Conversation(const Export& exported, uint64_t most_held_bytes)
    : exported_(exported), most_held_bytes_(most_held_bytes), input_(kOptionHeaderBytes + kMostOptionBytes) {
  outbox_.add(greeting());
}

Bytes Conversation::input_space() {
  is_direct_ = is_in_bulk_ && !payload_space().empty();
  if (is_direct_) return payload_space();
  std::memmove(input_.data(), input_.data() + read_bytes_, filled_bytes_ - read_bytes_);
  filled_bytes_ -= std::exchange(read_bytes_, 0);
  if (phase_ == Phase::requests) input_.resize(kInputBytes);
  const Bytes space = Bytes(input_).subspan(filled_bytes_);
  return is_in_bulk_ ? space.first(kRequestBytes) : space;
}

void Conversation::note_received(size_t received_bytes) {
  if (is_direct_) {
    due_bytes_ -= received_bytes;
  } else {
    filled_bytes_ += received_bytes;
  }
  is_starved_ = false;
}

void Conversation::parse(ClientRequests& requests) {
  while (!is_starved_ && phase_ != Phase::ended) {
    const bool goes_on = due_bytes_ > 0 || arriving_     ? take_payload(requests)
                         : phase_ == Phase::client_flags ? parse_client_flags()
                         : phase_ == Phase::options      ? parse_option()
                                                         : parse_request(requests);
    if (!goes_on) return;
  }
}

bool Conversation::has_input(size_t wanted_bytes) {
  is_starved_ = unread().size() < wanted_bytes;
  return !is_starved_;
}

bool Conversation::parse_client_flags() {
  if (!has_input(sizeof client_flags_)) return false;
  ConstBytes fields = unread();
  client_flags_ = take_field<uint32_t>(fields);
  read_bytes_ += sizeof client_flags_;
  phase_ = (client_flags_ & ~uint32_t{kFixedNewstyle | kNoZeroes}) == 0 ? Phase::options : Phase::ended;
  return true;
}

bool Conversation::parse_option() {
  if (!outbox_.is_empty() || !has_input(kOptionHeaderBytes)) return false;
  ConstBytes fields = unread();
  if (take_field<uint64_t>(fields) != kOptionMagic) {
    end_input();
    return false;
  }
  const auto option = take_field<Option>(fields);
  const auto length = take_field<uint32_t>(fields);
  const bool fits = length <= kMostOptionBytes;
  if (fits && !has_input(kOptionHeaderBytes + length)) return false;

  Answer answer =
      fits ? answer_option(option, fields.first(length), exported_, client_flags_) : answer_oversized(option);
  read_bytes_ += kOptionHeaderBytes + (fits ? length : 0);
  due_bytes_ = fits ? 0 : length;
  outbox_.add(std::move(answer.bytes));
  if (answer.next == Answer::Next::transmission) phase_ = Phase::requests;
  if (answer.next == Answer::Next::end) end_input();
  return true;
}

bool Conversation::parse_request(ClientRequests& requests) {
  if (!has_input(kRequestBytes)) return false;
  ConstBytes fields = unread();
  const auto magic = take_field<uint32_t>(fields);
  ClientRequest request{take_field<uint16_t>(fields), take_field<Command>(fields), take_field<uint64_t>(fields),
                        take_field<uint64_t>(fields), take_field<uint32_t>(fields)};
  // After a wrong magic word, nothing says where the next request starts.
  if (magic != kRequestMagic || request.command == Command::disconnect) {
    end_input();
    return false;
  }
  request.error = check_request(request, exported_);
  const uint64_t payload_bytes = request.error == ReplyError::none && request.is_transfer() ? request.length_bytes : 0;
  if (!has_room_for(payload_bytes)) return false;

  read_bytes_ += kRequestBytes;
  if (payload_bytes > 0) request.buffer = std::make_unique_for_overwrite<std::byte[]>(payload_bytes);
  due_bytes_ = request.command == Command::write ? request.length_bytes : 0;
  is_in_bulk_ = due_bytes_ >= kBulkBytes && request.buffer;
  arriving_ = std::make_unique<ClientRequest>(std::move(request));
  if (due_bytes_ > kMostAwaitedBytes) dispatch(std::move(arriving_), requests);
  return true;
}

bool Conversation::take_payload(ClientRequests& requests) {
  const ConstBytes part = unread().first(std::min<uint64_t>(unread().size(), due_bytes_));
  if (!payload_space().empty()) copy_bytes(part, payload_space());
  read_bytes_ += part.size();
  due_bytes_ -= part.size();
  if (due_bytes_ > 0) return has_input(1);
  if (arriving_) dispatch(std::move(arriving_), requests);
  return true;
}

bool Conversation::has_room_for(uint64_t payload_bytes) const {
  const uint64_t held_bytes = running_bytes_ + outbox_.payload_bytes();
  return running_ + outbox_.messages() < kMostRequests &&
         (held_bytes == 0 || payload_bytes == 0 || held_bytes + payload_bytes <= most_held_bytes_);
}

void Conversation::dispatch(std::unique_ptr<ClientRequest> request, ClientRequests& requests) {
  const bool has_effect = request->command == Command::flush ? !exported_.is_read_only : request->length_bytes > 0;
  if (request->error != ReplyError::none || !has_effect) return outbox_.add_reply(std::move(request));
  ++running_;
  running_bytes_ += request->payload().size();
  requests.push_back(std::move(request));
}

void Conversation::reply(std::unique_ptr<ClientRequest> request) {
  --running_;
  running_bytes_ -= request->payload().size();
  outbox_.add_reply(std::move(request));
}

}  // namespace hwfs::serve
