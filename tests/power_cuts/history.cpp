#include "tests/power_cuts/history.h"

namespace hwfs::test {
namespace {

// The file has the bytes that it had, less a hole at the start of the range, and the whole punch gives the call's tree.
bool has_start_of_punch(Model found, const Call& call) {
  const auto file = found.files.find(call.punch->slot);
  if (file == found.files.end()) return false;
  SparseBytes& contents = file->second.contents;
  SparseBytes expected = call.punch->before;
  const uint64_t offset = call.punch->offset;
  expected.zero(offset, std::min(call.punch->length, contents.zeros_at(offset)));
  if (contents.checksum() != expected.checksum()) return false;
  contents.zero(offset, call.punch->length);
  return found.listing() == call.tree;
}

}  // namespace

std::span<const Call> calls_in_doubt(const History& history, size_t moment) {
  auto first = history.begin();
  auto end = first + 1;
  for (; end != history.end() && (end->began < moment || end->ended <= moment); ++end) {
    if (end->is_durable && end->ended <= moment) first = end;
  }
  return {first, end};
}

Match match_tree(const Model& found, std::span<const Call> calls) {
  if (std::ranges::find(calls, found.listing(), &Call::tree) != calls.end()) return Match::whole_call;
  const auto is_partly_done = [&](const Call& call) { return call.punch && has_start_of_punch(found, call); };
  return std::ranges::any_of(calls, is_partly_done) ? Match::start_of_punch : Match::none;
}

}  // namespace hwfs::test
