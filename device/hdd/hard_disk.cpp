#include "device/hdd/hard_disk.h"

#include "device/statistics.h"

namespace hwfs::device::hdd {
namespace {

constexpr uint64_t kReadAheadStepBytes = 32 * kKiB;
constexpr size_t kRangesCompared = 64;
constexpr uint32_t kMostTimesPassedOver = 256;

}  // namespace

HardDisk::HardDisk(EventClock& clock, const HddParameters& parameters, BackingStore store)
    : TimedDevice(clock), parameters_(parameters), store_(std::move(store)), platter_(make_platter()) {}

// A smaller image lies at the outer edge; a larger one stretches the disk.
Platter HardDisk::make_platter() const {
  PlatterParameters platter = parameters_.platter;
  platter.capacity_bytes = std::max(platter.capacity_bytes, store_.size_bytes());
  return Platter(platter);
}

void HardDisk::grow(uint64_t size_bytes) {
  store_.grow(size_bytes);
  platter_ = make_platter();
}

void HardDisk::submit(const Request& request) {
  requests_[request.tag] = request;
  clock().at(firmware_.take_turn(clock().now(), from_us(parameters_.command_us)), [this, tag = request.tag] {
    begin(tag);
    move_head();
  });
}

void HardDisk::begin(Tag tag) {
  const Request& request = requests_[tag];
  if (request.operation == Operation::discard) return complete(tag, 0);
  if (request.operation != Operation::read) return changes_.push_back(tag);
  if (const int error = store_.perform(request)) return complete(tag, error);
  const Transfer range{request.offset_bytes, request.end_bytes(), tag};
  if (std::ranges::none_of(dirty_, [&](const Transfer& dirty) { return dirty.covers(range); }))
    return reads_.push_back(range);
  ++cache_hits_;
  complete(tag, 0);
}

void HardDisk::serve_from_cache() {
  for (auto range = reads_.begin(); range != reads_.end();) {
    if (!cached_.covers(*range)) {
      ++range;
      continue;
    }
    ++cache_hits_;
    read_ahead_end_ = std::max(read_ahead_end_, range->end + parameters_.read_ahead_bytes);
    // The cache keeps as much behind the reader as ahead.
    cached_.begin = std::max(cached_.begin, range->begin - std::min(range->begin, parameters_.read_ahead_bytes));
    complete(range->tag, 0);
    range = reads_.erase(range);
  }
}

void HardDisk::serve_changes() {
  for (; !changes_.empty(); changes_.pop_front()) {
    const Request request = requests_[changes_.front()];
    const bool writes = request.operation == Operation::write;
    if (dirty_bytes_ > 0 && (!writes || dirty_bytes_ + request.length_bytes > parameters_.write_buffer_bytes)) return;
    if (writes) dirty_.push_back({request.offset_bytes, request.end_bytes()});
    dirty_bytes_ += request.length_bytes;
    complete(request.tag, store_.perform(request));
  }
}

// Someone waits for a read, so reads go first; then the cache's writes; then reading ahead.
void HardDisk::move_head() {
  serve_from_cache();
  serve_changes();
  if (head_busy_) return;
  const uint64_t ahead_end = std::min({cached_.end + kReadAheadStepBytes, read_ahead_end_, store_.size_bytes()});
  if (!reads_.empty()) {
    read(take_nearest(reads_));
  } else if (!dirty_.empty()) {
    read_ahead_end_ = 0;
    pass_over(take_nearest(dirty_), [this] { dirty_bytes_ -= passing_.end - passing_.begin; });
  } else if (cached_.end < ahead_end) {
    pass_over({cached_.end, ahead_end}, [this] { cached_.end = passing_.end; });
  }
}

uint64_t HardDisk::first_uncached(const Transfer& range) const {
  return cached_.begin <= range.begin && range.begin <= cached_.end ? cached_.end : range.begin;
}

void HardDisk::read(const Transfer& range) {
  cached_ = {range.begin, first_uncached(range)};
  read_ahead_end_ = range.end + parameters_.read_ahead_bytes;
  pass_over({cached_.end, range.end, range.tag}, [this] {
    cached_.end = passing_.end;
    complete(passing_.tag, 0);
  });
}

HardDisk::Transfer HardDisk::take_nearest(std::deque<Transfer>& ranges) {
  auto nearest = ranges.begin();
  if (++nearest->times_passed_over <= kMostTimesPassedOver) {
    const auto compared = static_cast<std::ptrdiff_t>(std::min(ranges.size(), kRangesCompared));
    nearest = std::ranges::min_element(ranges.begin(), ranges.begin() + compared, {}, [&](const Transfer& range) {
      const uint64_t start = &ranges == &reads_ ? first_uncached(range) : range.begin;
      return platter_.time_to_reach(platter_.position_of(start), clock().now());
    });
  }
  const Transfer taken = *nearest;
  ranges.erase(nearest);
  return taken;
}

void HardDisk::pass_over(const Transfer& range, Callback done) {
  head_busy_ = true;
  passing_ = range;
  after_pass_ = done;
  ++passes_;
  const Time now = clock().now();
  clock().at(head_.take_turn(now, platter_.pass_over(range.begin, range.end - range.begin, now)), [this] {
    after_pass_();
    head_busy_ = false;
    move_head();
  });
}

void HardDisk::report(Statistics& statistics) const {
  statistics.add("head.use", share(to_seconds(head_.busy_time(clock().now())), to_seconds(clock().now())));
  statistics.add("head.passes", passes_);
  statistics.add("cache.hits", cache_hits_);
  statistics.add("cache.dirty_bytes", dirty_bytes_);
}

}  // namespace hwfs::device::hdd
