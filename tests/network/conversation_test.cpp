// The protocol, byte by byte.
#include "tools/serve/conversation.h"

#include <gmock/gmock.h>

#include "tests/support/nbd_messages.h"
#include "tests/support/random_bytes.h"
#include "tools/serve/handshake.h"

namespace hwfs::serve {
namespace {

using test::nbd_fields;
using test::nbd_option;
using test::nbd_request;
using testing::EndsWith;

constexpr uint64_t kSizeBytes = 100 * kMiB;

std::string reply_to(uint64_t cookie, ReplyError error = ReplyError::none) {
  return nbd_fields(kReplyMagic, error, cookie);
}

class Client {
 public:
  explicit Client(const std::string& opening = test::nbd_handshake(), bool is_read_only = false)
      : server({kSizeBytes, is_read_only}) {
    heard_at_first = say(opening);
  }

  // Returns how much of it the server took.
  size_t send(std::string_view bytes, size_t step_bytes = SIZE_MAX) {
    size_t sent = 0;
    for (server.parse(jobs); sent < bytes.size() && server.wants_input(); server.parse(jobs)) {
      const Bytes space = server.input_space();
      const std::string_view part = bytes.substr(sent, std::min(space.size(), step_bytes));
      copy_bytes(text_bytes(part), space);
      server.note_received(part.size());
      sent += part.size();
    }
    return sent;
  }

  std::string receive() {
    std::string heard;
    for (; !server.outbox().is_empty(); server.parse(jobs)) {
      const ConstBytes piece = server.outbox().front(1).at(0);
      heard += as_text(piece.first(std::min<size_t>(piece.size(), 1000)));
      server.outbox().note_sent(std::min<size_t>(piece.size(), 1000));
    }
    return heard;
  }

  std::string say(std::string_view bytes) {
    std::string heard;
    do {
      bytes.remove_prefix(send(bytes));
      heard += receive();
    } while (!bytes.empty() && server.wants_input());
    return heard;
  }

  Conversation server;
  ClientRequests jobs;
  std::string heard_at_first;
};

TEST(Handshake, GoGivesTheSizeTheFlagsAndTheLimits) {
  const std::string prefix = nbd_fields(uint64_t{0x3e889045565a9}, 7U);
  EXPECT_EQ(Client().heard_at_first, "NBDMAGICIHAVEOPT" + nbd_fields(uint16_t{3}) + prefix +
                                         nbd_fields(3U, 12U, uint16_t{0}, kSizeBytes, uint16_t{0x16d}) + prefix +
                                         nbd_fields(3U, 14U, uint16_t{3}, 1U, 4096U, 1U << 25) + prefix +
                                         nbd_fields(1U, 0U));
}

TEST(Handshake, AnOldClientNamesItsExportAndGetsThePadding) {
  const std::string facts = nbd_fields(kSizeBytes, uint16_t{0x10f});
  EXPECT_THAT(Client(nbd_fields(1U) + nbd_option(Option::export_name, "any"), true).heard_at_first,
              EndsWith(facts + std::string(124, '\0')));
  EXPECT_THAT(Client(nbd_fields(3U) + nbd_option(Option::export_name, ""), true).heard_at_first, EndsWith(facts));
}

TEST(Handshake, ABadOptionIsRefusedAndTheNextIsHeard) {
  Client client(nbd_fields(3U));
  const std::vector<std::tuple<Option, std::string, OptionReply>> cases = {
      {Option{5}, "", OptionReply::unsupported},
      {Option{999}, "data", OptionReply::unsupported},
      {Option::list, "data", OptionReply::invalid},
      {Option::go, "", OptionReply::invalid},
      {Option::go, nbd_fields(UINT32_MAX, uint16_t{0}), OptionReply::invalid},
      {Option::go, nbd_fields(0U, uint16_t{2}, uint16_t{3}), OptionReply::invalid},
      {Option::go, std::string(100'000, 'x'), OptionReply::too_big},
      {Option::list, "", OptionReply::server},
      {Option::info, nbd_fields(0U, uint16_t{0}), OptionReply::info}};
  for (const auto& [option, data, reply] : cases) {
    EXPECT_THAT(client.say(nbd_option(option, data)),
                testing::StartsWith(nbd_fields(kOptionReplyMagic, option, reply)));
    EXPECT_TRUE(client.server.is_negotiating());
  }
  EXPECT_EQ(client.say(nbd_option(Option::abort, "")), nbd_fields(kOptionReplyMagic, 2U, 1U, 0U));
  EXPECT_TRUE(client.server.is_over());
}

TEST(Handshake, EndsAtUnknownFlagsOrAWrongMagicWord) {
  EXPECT_TRUE(Client(nbd_fields(7U)).server.is_over());
  EXPECT_TRUE(Client(nbd_fields(3U) + "GET / HTTP/1.1\r\n").server.is_over());
}

TEST(Requests, ABadOneGetsItsErrorAndLeavesTheStreamInStep) {
  struct Case {
    Command command;
    uint64_t offset_bytes;
    uint32_t length_bytes;
    ReplyError error;
    uint16_t flags = 0;
  };
  Client client;
  for (const Case& bad :
       {Case{Command::read, kSizeBytes - 1, 2, ReplyError::invalid},
        Case{Command::read, UINT64_MAX, 2, ReplyError::invalid},
        Case{Command::read, 0, kMostPayloadBytes + 1, ReplyError::invalid},
        Case{Command::read, 0, 1, ReplyError::invalid, kNoHole},
        Case{Command::write, kSizeBytes, 70'000, ReplyError::no_space},
        Case{Command::write, 0, kMostPayloadBytes + 1, ReplyError::invalid},
        Case{Command::write, 0, 5, ReplyError::invalid, 0x8000}, Case{Command::write, 0, 0, ReplyError::none},
        Case{Command::trim, 1, kSizeBytes, ReplyError::invalid},
        Case{Command::write_zeroes, 1, kSizeBytes, ReplyError::no_space},
        Case{Command::flush, 0, 1, ReplyError::invalid}, Case{Command{77}, 0, 1, ReplyError::invalid}}) {
    const std::string payload(bad.command == Command::write ? bad.length_bytes : 0, 'x');
    EXPECT_EQ(client.say(nbd_request(bad.command, 9, bad.offset_bytes, bad.length_bytes, bad.flags) + payload),
              reply_to(9, bad.error));
  }
  EXPECT_THAT(client.jobs, testing::IsEmpty());
  EXPECT_EQ(client.say(nbd_request(Command::write, 1, 0, UINT32_MAX)), reply_to(1, ReplyError::invalid));

  Client reader(test::nbd_handshake(), true);
  for (const Command command : {Command::write, Command::trim, Command::write_zeroes}) {
    EXPECT_EQ(reader.say(nbd_request(command, 2, 0, 1) + (command == Command::write ? "x" : "")),
              reply_to(2, ReplyError::not_permitted));
  }
  reader.say(std::string(kRequestBytes, 'x'));
  EXPECT_TRUE(reader.server.is_over());
}

TEST(Requests, ComeOutWholeHoweverTheBytesArriveAndAreAnsweredInAnyOrder) {
  const std::string bytes = test::random_bytes(40'000, 1);
  for (const size_t step_bytes : {1, 27, 5000, 1'000'000}) {
    Client client;
    client.send(nbd_request(Command::write, 1, 3, bytes.size(), kForceUnitAccess) + bytes +
                    nbd_request(Command::write, 2, 7, 2) + "ab" + nbd_request(Command::read, 3, 0, 4) +
                    nbd_request(Command::disconnect, 0, 0, 0),
                step_bytes);
    ClientRequests jobs = std::move(client.jobs);
    ASSERT_EQ(jobs.size(), 3);
    EXPECT_TRUE(as_text(jobs[0]->payload()) == bytes);
    EXPECT_EQ(as_text(jobs[1]->payload()), "ab");
    copy_bytes(text_bytes("data"), jobs[2]->payload());
    for (const size_t index : {2, 0, 1}) client.server.reply(std::move(jobs[index]));
    EXPECT_FALSE(client.server.is_over());
    EXPECT_EQ(client.receive(), reply_to(3) + "data" + reply_to(1) + reply_to(2));
    EXPECT_TRUE(client.server.is_over());
  }
}

TEST(Requests, WaitWhileTheClientTakesNoReplies) {
  for (const auto& [length_bytes, most] : {std::pair{kMiB, 8}, {32 * kMiB, 1}, {1, 128}}) {
    Client client;
    std::string flood;
    for (int i = 0; i < 200; ++i) flood += nbd_request(Command::read, i, 0, length_bytes);
    client.send(flood);
    ASSERT_EQ(client.jobs.size(), most);
    for (auto& job : std::exchange(client.jobs, {})) client.server.reply(std::move(job));
    client.server.parse(client.jobs);
    EXPECT_TRUE(client.jobs.empty() && !client.server.wants_input());
    client.server.outbox().note_sent(kReplyBytes + length_bytes);
    client.server.parse(client.jobs);
    EXPECT_EQ(client.jobs.size(), 1);
  }
}

}  // namespace
}  // namespace hwfs::serve
