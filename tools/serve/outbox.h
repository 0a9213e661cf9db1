#pragma once

#include <deque>

#include "tools/serve/client_request.h"

namespace hwfs::serve {

// What is still to be sent to one client. A read's bytes are sent from where the device put them.
class Outbox {
 public:
  void add(ByteVector bytes);
  void add_reply(std::unique_ptr<ClientRequest> request);

  bool is_empty() const { return messages_.empty(); }
  size_t messages() const { return messages_.size(); }
  uint64_t payload_bytes() const { return payload_bytes_; }

  // The first of what is unsent, for one gathered write. The bytes stay where they are until `note_sent`.
  std::vector<ConstBytes> front(size_t most_pieces) const;
  void note_sent(size_t sent_bytes);

 private:
  struct Message {
    ByteVector head;
    std::unique_ptr<ClientRequest> read;

    ConstBytes body() const { return read ? read->payload() : Bytes(); }
  };

  std::deque<Message> messages_;
  size_t sent_bytes_ = 0;  // Of the first message.
  uint64_t payload_bytes_ = 0;
};

}  // namespace hwfs::serve
