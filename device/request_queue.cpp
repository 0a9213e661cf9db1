#include "device/request_queue.h"

namespace hwfs::device {
namespace {

std::string describe(const Request& request) {
  if (request.operation == Operation::flush) return "flushing the device";
  const char* verb = request.operation == Operation::read    ? "reading"
                     : request.operation == Operation::write ? "writing"
                                                             : "discarding";
  return fmt::format("{} {} bytes at byte {} of the device", verb, request.length_bytes, request.offset_bytes);
}

}  // namespace

RequestQueue::RequestQueue(Device& device) : device_(device), ticket_of_tag_(device.geometry().queue_depth) {
  for (auto tag = static_cast<Tag>(ticket_of_tag_.size()); tag > 0; --tag) free_tags_.push_back(tag - 1);
}

RequestQueue::~RequestQueue() {
  while (free_tags_.size() < ticket_of_tag_.size()) collect_one();
}

RequestQueue::Ticket RequestQueue::start(const Request& request) {
  const Geometry geometry = device_.geometry();
  const auto ticket = Ticket{++tickets_issued_};
  Transfer& transfer = transfers_.emplace_back(Transfer{ticket, request});
  if (request.offset_bytes > geometry.size_bytes || request.length_bytes > geometry.size_bytes - request.offset_bytes) {
    transfer.error = ENXIO;
    return ticket;
  }
  if (request.length_bytes == 0 && request.operation != Operation::flush) return ticket;

  const uint64_t longest = request.operation == Operation::discard ? UINT64_MAX : geometry.max_transfer_bytes;
  uint64_t done = 0;
  do {
    if (free_tags_.empty()) collect_one();
    Request part = request.part(done, std::min(longest, request.length_bytes - done));
    part.tag = free_tags_.back();
    free_tags_.pop_back();
    ticket_of_tag_[part.tag] = ticket;
    ++transfer.parts_outstanding;
    device_.submit(part);
    done += part.length_bytes;
  } while (done < request.length_bytes);
  return ticket;
}

void RequestQueue::finish(Ticket ticket) {
  const Transfer transfer = wait_for(ticket);
  if (transfer.error == 0) return;
  const bool disk_full = transfer.error == ENOSPC || transfer.error == EDQUOT;
  fail_io(disk_full ? ENOSPC : EIO, "{} failed: {}", describe(transfer.request),
          disk_full ? "the disk under it is full" : errno_text(transfer.error));
}

int RequestQueue::outcome(Ticket ticket) { return wait_for(ticket).error; }

std::vector<RequestQueue::Transfer>::iterator RequestQueue::find(Ticket ticket) {
  const auto transfer = std::ranges::find(transfers_, ticket, &Transfer::ticket);
  require(transfer != transfers_.end());
  return transfer;
}

RequestQueue::Transfer RequestQueue::wait_for(Ticket ticket) {
  const auto transfer = find(ticket);
  while (transfer->parts_outstanding > 0) collect_one();
  const Transfer ended = *transfer;
  transfers_.erase(transfer);
  return ended;
}

void RequestQueue::collect_one() {
  const Completion completion = device_.collect();
  Transfer& transfer = *find(ticket_of_tag_.at(completion.tag));
  --transfer.parts_outstanding;
  if (transfer.error == 0) transfer.error = completion.error;
  free_tags_.push_back(completion.tag);
}

}  // namespace hwfs::device
