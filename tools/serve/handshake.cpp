#include "tools/serve/handshake.h"

namespace hwfs::serve {
namespace {

constexpr uint32_t kLongestNameBytes = 4096;
constexpr uint16_t kInfoExport = 0;
constexpr uint16_t kInfoBlockSize = 3;
constexpr uint32_t kPreferredBlockBytes = 4096;

uint16_t transmission_flags(const Export& exported) {
  constexpr uint16_t kHasFlags = 1;
  constexpr uint16_t kReadOnly = 1 << 1;
  constexpr uint16_t kFlush = 1 << 2;
  constexpr uint16_t kFua = 1 << 3;
  constexpr uint16_t kTrim = 1 << 5;
  constexpr uint16_t kWriteZeroes = 1 << 6;
  constexpr uint16_t kManyConnections = 1 << 8;  // All clients share one device, so any flush serves them all.
  return kHasFlags | kFlush | kFua | kManyConnections | (exported.is_read_only ? kReadOnly : kTrim | kWriteZeroes);
}

void add_reply(Answer& answer, Option option, OptionReply reply, ConstBytes data = {}) {
  const ByteVector header = encode_fields(kOptionReplyMagic, option, reply, static_cast<uint32_t>(data.size()));
  std::ranges::copy(header, std::back_inserter(answer.bytes));
  std::ranges::copy(data, std::back_inserter(answer.bytes));
}

Answer single_reply(Option option, OptionReply reply, std::string_view message = {}) {
  Answer answer;
  add_reply(answer, option, reply, text_bytes(message));
  return answer;
}

Answer answer_export_name(const Export& exported, uint32_t client_flags) {
  constexpr size_t kPaddingBytes = 124;
  Answer answer{encode_fields(exported.size_bytes, transmission_flags(exported)), Answer::Next::transmission};
  if ((client_flags & kNoZeroes) == 0) answer.bytes.resize(answer.bytes.size() + kPaddingBytes);
  return answer;
}

Answer answer_list(ConstBytes data) {
  if (!data.empty()) return single_reply(Option::list, OptionReply::invalid, "this option takes no data");
  Answer answer;
  add_reply(answer, Option::list, OptionReply::server, encode_fields(uint32_t{0}));
  add_reply(answer, Option::list, OptionReply::ack);
  return answer;
}

// The export's name and a list of information requests, each after its length.
bool is_valid_query(ConstBytes data) {
  if (data.size() < sizeof(uint32_t) + sizeof(uint16_t)) return false;
  const auto name_bytes = take_field<uint32_t>(data);
  if (name_bytes > kLongestNameBytes || name_bytes > data.size() - sizeof(uint16_t)) return false;
  data = data.subspan(name_bytes);
  const size_t items = take_field<uint16_t>(data);
  return data.size() == items * sizeof(uint16_t);
}

// The limits are the protocol's defaults, so they are told whether or not the client asks.
Answer answer_query(Option option, ConstBytes data, const Export& exported) {
  if (!is_valid_query(data)) return single_reply(option, OptionReply::invalid, "the option's lengths do not add up");
  Answer answer{.next = option == Option::go ? Answer::Next::transmission : Answer::Next::option};
  add_reply(answer, option, OptionReply::info,
            encode_fields(kInfoExport, exported.size_bytes, transmission_flags(exported)));
  add_reply(answer, option, OptionReply::info,
            encode_fields(kInfoBlockSize, uint32_t{1}, kPreferredBlockBytes, kMostPayloadBytes));
  add_reply(answer, option, OptionReply::ack);
  return answer;
}

}  // namespace

ByteVector greeting() { return encode_fields(kGreetingMagic, kOptionMagic, uint16_t{kFixedNewstyle | kNoZeroes}); }

Answer answer_option(Option option, ConstBytes data, const Export& exported, uint32_t client_flags) {
  switch (option) {
    case Option::export_name: return answer_export_name(exported, client_flags);
    case Option::abort: return {single_reply(option, OptionReply::ack).bytes, Answer::Next::end};
    case Option::list: return answer_list(data);
    case Option::info:
    case Option::go: return answer_query(option, data, exported);
  }
  return single_reply(option, OptionReply::unsupported);
}

Answer answer_oversized(Option option) {
  if (option == Option::export_name) return {.next = Answer::Next::end};  // The protocol has no error reply to it.
  return single_reply(option, OptionReply::too_big, "the option is too long");
}

}  // namespace hwfs::serve
