#include "tools/serve/outbox.h"

namespace hwfs::serve {

void Outbox::add(ByteVector bytes) {
  if (!bytes.empty()) messages_.push_back({std::move(bytes)});
}

void Outbox::add_reply(std::unique_ptr<ClientRequest> request) {
  Message& message = messages_.emplace_back(Message{encode_fields(kReplyMagic, request->error, request->cookie)});
  if (request->command == Command::read && request->error == ReplyError::none) message.read = std::move(request);
  payload_bytes_ += message.body().size();
}

std::vector<ConstBytes> Outbox::front(size_t most_pieces) const {
  std::vector<ConstBytes> pieces;
  pieces.reserve(std::min(most_pieces, 2 * messages_.size()));
  size_t skip = sent_bytes_;
  for (const Message& message : messages_) {
    for (const ConstBytes piece : {ConstBytes(message.head), message.body()}) {
      if (pieces.size() == most_pieces) return pieces;
      if (skip < piece.size()) pieces.push_back(piece.subspan(skip));
      skip -= std::min(skip, piece.size());
    }
  }
  return pieces;
}

void Outbox::note_sent(size_t sent_bytes) {
  for (sent_bytes_ += sent_bytes; !messages_.empty(); messages_.pop_front()) {
    const Message& first = messages_.front();
    if (sent_bytes_ < first.head.size() + first.body().size()) return;
    sent_bytes_ -= first.head.size() + first.body().size();
    payload_bytes_ -= first.body().size();
  }
}

}  // namespace hwfs::serve
