// The server's side of the protocol with one client: bytes in, requests out, and replies back. It does no I/O.
//
// Every request that comes out is valid for the export. Memory is bounded by reading no further while too much is
// unanswered or unsent, so a client that does not take its replies holds up only itself.
#pragma once

#include "tools/serve/outbox.h"

namespace hwfs::serve {

class Conversation {
 public:
  static constexpr size_t kMostRequests = 128;
  static constexpr uint64_t kMostHeldBytes = 8 * kMiB;  // A longer request goes alone.

  explicit Conversation(const Export& exported, uint64_t most_held_bytes = kMostHeldBytes);

  // While it wants input, bytes may be put in `input_space`, which stays valid until `note_received`.
  bool wants_input() const { return is_starved_ && phase_ != Phase::ended; }
  Bytes input_space();
  void note_received(size_t received_bytes);
  // Nothing more is taken from the client, but what it has asked for is answered.
  void end_input() { phase_ = Phase::ended; }

  // Goes as far as it can. Call it after input has come, after a reply, and after output has gone.
  void parse(ClientRequests& requests);
  void reply(std::unique_ptr<ClientRequest> request);
  Outbox& outbox() { return outbox_; }

  bool is_negotiating() const { return phase_ == Phase::client_flags || phase_ == Phase::options; }
  bool is_over() const { return phase_ == Phase::ended && running_ == 0 && outbox_.is_empty(); }

 private:
  enum class Phase { client_flags, options, requests, ended };

  // Each returns false if it must wait.
  bool parse_client_flags();
  bool parse_option();
  bool parse_request(ClientRequests& requests);
  bool take_payload(ClientRequests& requests);

  bool has_input(size_t wanted_bytes);
  ConstBytes unread() const { return ConstBytes(input_).subspan(read_bytes_, filled_bytes_ - read_bytes_); }
  Bytes payload_space() const {
    return arriving_ && arriving_->buffer ? arriving_->payload().last(due_bytes_) : Bytes();
  }
  bool has_room_for(uint64_t payload_bytes) const;
  void dispatch(std::unique_ptr<ClientRequest> request, ClientRequests& requests);

  Export exported_;
  uint64_t most_held_bytes_;
  Phase phase_ = Phase::client_flags;
  uint32_t client_flags_ = 0;

  ByteVector input_;
  size_t read_bytes_ = 0;
  size_t filled_bytes_ = 0;
  bool is_starved_ = true;
  bool is_in_bulk_ = false;                  // The last request was a long write, so the next probably is.
  bool is_direct_ = false;                   // The input space is the payload itself.
  uint64_t due_bytes_ = 0;                   // Of a payload. They are dropped unless `arriving_` has a buffer.
  std::unique_ptr<ClientRequest> arriving_;  // The write that they belong to.

  size_t running_ = 0;
  uint64_t running_bytes_ = 0;
  Outbox outbox_;
};

}  // namespace hwfs::serve
