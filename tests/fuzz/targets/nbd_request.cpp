// The input is all that an NBD client sends, after two bytes that say how it is cut up. Whatever the server makes of it
// runs on a small RAM disk, which must be asked for nothing outside itself, and the server must stay within its memory.
#include "device/ram_device.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/nbd_messages.h"
#include "tools/serve/conversation.h"
#include "tools/serve/scheduler.h"

namespace hwfs::fuzz {
namespace {

using serve::Command;
using serve::Conversation;
using serve::Option;
using test::nbd_fields;
using test::nbd_option;
using test::nbd_request;

constexpr uint64_t kSizeBytes = 200'001;

void do_jobs(Conversation& conversation, serve::Scheduler& scheduler, bool is_read_only) {
  serve::ClientRequests jobs;
  conversation.parse(jobs);
  require(jobs.size() <= Conversation::kMostRequests);
  for (std::unique_ptr<serve::ClientRequest>& job : std::exchange(jobs, {})) {
    require(job->offset_bytes <= kSizeBytes && job->length_bytes <= kSizeBytes - job->offset_bytes);
    require(!is_read_only || !job->changes());
    scheduler.add(std::move(job));
  }
  while (!scheduler.is_idle()) scheduler.step(jobs);
  for (std::unique_ptr<serve::ClientRequest>& job : jobs) {
    require(job->error == serve::ReplyError::none);
    conversation.reply(std::move(job));
  }
  require(conversation.outbox().payload_bytes() <= Conversation::kMostHeldBytes);
}

}  // namespace

std::vector<std::string> seeds() {
  const std::string requests =
      nbd_request(Command::write, 1, 5, 3, serve::kForceUnitAccess) + "abc" + nbd_request(Command::read, 2, 0, 70'000) +
      nbd_request(Command::write_zeroes, 3, 1, 150'000) + nbd_request(Command::trim, 4, 0, 8192) +
      nbd_request(Command::flush, 5, 0, 0) + nbd_request(Command::disconnect, 6, 0, 0);
  const std::string haggling = nbd_fields(1U) + nbd_option(Option::list, "") +
                               nbd_option(Option::info, nbd_fields(1U, uint8_t{'x'}, uint16_t{1}, uint16_t{3}));
  return {"\xfe\xff" + test::nbd_handshake() + requests,
          "\x07\x01" + haggling + nbd_option(Option::export_name, "x") + requests,
          "\x02\x01" + haggling + nbd_option(Option::abort, ""),
          "\xfe\x10" + test::nbd_handshake() + nbd_request(Command::write, 1, 0, 40'000) + std::string(40'000, 'x')};
}

void run(ConstBytes input) {
  const auto choice = take<uint16_t>(input);
  const bool is_read_only = choice % 2 != 0;
  const size_t step_bytes = choice / 2 + 1;
  device::RamDevice disk(kSizeBytes);
  serve::Scheduler scheduler(disk, {.keeps_holes = true});
  Conversation conversation({kSizeBytes, is_read_only});
  // The client takes its replies only when the server will hear no more.
  for (; !conversation.is_over(); do_jobs(conversation, scheduler, is_read_only)) {
    if (!conversation.wants_input()) {
      require(!conversation.outbox().is_empty());
      conversation.outbox().note_sent(conversation.outbox().front(1).at(0).size());
    } else if (input.empty()) {
      conversation.end_input();
    } else {
      const Bytes space = conversation.input_space();
      const ConstBytes part = input.first(std::min({input.size(), space.size(), step_bytes}));
      require(!part.empty());
      copy_bytes(part, space);
      conversation.note_received(part.size());
      input = input.subspan(part.size());
    }
  }
}

}  // namespace hwfs::fuzz
