#include "tools/sim/trace/repeats.h"

namespace hwfs::sim {
namespace {

constexpr size_t kMostRemembered = 4096;

void remember(std::deque<BlockRequest>& requests, const BlockRequest& request) {
  if (requests.size() == kMostRemembered) requests.pop_front();
  requests.push_back(request);
}

bool contains(const BlockRequest& whole, const BlockRequest& part) {
  return whole.begin_bytes <= part.begin_bytes && part.end_bytes <= whole.end_bytes &&
         whole.operation == part.operation && whole.disk == part.disk;
}

// What lies before the part, and after it.
std::vector<BlockRequest> without(const BlockRequest& whole, const BlockRequest& part) {
  std::vector<BlockRequest> rest;
  if (whole.begin_bytes < part.begin_bytes)
    rest.push_back({whole.disk, whole.operation, whole.begin_bytes, part.begin_bytes});
  if (part.end_bytes < whole.end_bytes) rest.push_back({whole.disk, whole.operation, part.end_bytes, whole.end_bytes});
  return rest;
}

// Takes the part off the latest request that contains it, since a driver can end a request in steps. False if none
// does.
bool remove_part(std::deque<BlockRequest>& requests, const BlockRequest& part) {
  const auto found = std::find_if(requests.rbegin(), requests.rend(),
                                  [&](const BlockRequest& whole) { return contains(whole, part); });
  if (found == requests.rend()) return false;
  const std::vector<BlockRequest> rest = without(*found, part);
  requests.erase(std::next(found).base());
  for (const BlockRequest& request : rest) remember(requests, request);
  return true;
}

}  // namespace

std::vector<BlockRequest> RepeatFilter::queue(const BlockRequest& request) {
  const bool is_rest =
      std::exchange(was_split_, false) && contains(last_queued_, request) && contains(request, last_queued_);
  last_queued_ = request;
  return is_rest ? std::vector<BlockRequest>() : std::vector{request};
}

std::vector<BlockRequest> RepeatFilter::issue(const BlockRequest& request) {
  remember(in_driver_, request);
  if (remove_part(requeued_, request)) return {};
  // While it waited, it may have been merged with neighbours, which are new or were requeued too.
  std::deque<BlockRequest> fresh = {request};
  std::erase_if(requeued_, [&](const BlockRequest& part) { return remove_part(fresh, part); });
  std::ranges::sort(fresh, {}, &BlockRequest::begin_bytes);
  return {fresh.begin(), fresh.end()};
}

void RepeatFilter::split(std::string_view disk, uint64_t rest_begin_bytes) {
  if (disk != last_queued_.disk || rest_begin_bytes <= last_queued_.begin_bytes ||
      rest_begin_bytes >= last_queued_.end_bytes) {
    return;
  }
  last_queued_.begin_bytes = rest_begin_bytes;
  was_split_ = true;
}

// A request can also be requeued before it was ever issued.
void RepeatFilter::requeue(const BlockRequest& request) {
  if (remove_part(in_driver_, request)) remember(requeued_, request);
}

// One that fails while it waits is not issued again.
void RepeatFilter::complete(const BlockRequest& request) {
  if (!remove_part(in_driver_, request)) remove_part(requeued_, request);
}

}  // namespace hwfs::sim
