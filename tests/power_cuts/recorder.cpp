#include "tests/power_cuts/recorder.h"

#include "tests/support/random_bytes.h"

namespace hwfs::test {

using device::Operation;
using device::Request;

class Recorder::Port final : public device::Device {
 public:
  Port(Recorder& recorder, size_t disk) : recorder_(recorder), disk_(disk) {}

  device::Geometry geometry() const override { return {recorder_.contents_[disk_].size_bytes(), 8}; }

  void submit(const Request& request) override { waiting_.push_back({request, writes_ended_}); }

  device::Completion collect() override {
    std::swap(waiting_.at(random_() % waiting_.size()), waiting_.back());
    const auto [request, writes_before] = waiting_.back();
    waiting_.pop_back();
    if (request.operation == Operation::write || request.operation == Operation::discard) ++writes_ended_;
    return {request.tag, recorder_.perform(disk_, request, writes_ended_ - writes_before)};
  }

  std::optional<device::Completion> try_collect() override {
    return random_() % 4 == 0 ? std::optional(collect()) : std::nullopt;
  }

  void grow(uint64_t size_bytes) override {
    if (size_bytes <= geometry().size_bytes) return;
    recorder_.changes_.push_back({.disk = disk_, .grown_bytes = size_bytes});
    recorder_.contents_[disk_].grow(size_bytes);
  }

 private:
  struct Waiting {
    Request request;
    size_t writes_before;  // That had ended when it came.
  };

  Recorder& recorder_;
  size_t disk_;
  std::vector<Waiting> waiting_;
  size_t writes_ended_ = 0;
  std::minstd_rand random_{1};
};

Recorder::Recorder(Disks disks) : start_(std::move(disks)) {
  for (size_t disk = 0; disk < start_.count(); ++disk) contents_.push_back(start_.contents(disk));
}

std::unique_ptr<device::Device> Recorder::attach(size_t disk) { return std::make_unique<Port>(*this, disk); }

Disks Recorder::disks_at(size_t moment) const {
  Disks disks = start_;
  for (const Change& change : std::span(changes_).first(moment)) disks.apply(change);
  return disks;
}

void Recorder::replay(const std::function<void(size_t, const Disks&)>& visit) const {
  Disks disks = start_;
  visit(0, disks);
  for (size_t moment = 0; const Change& change : changes_) {
    disks.apply(change);
    visit(++moment, disks);
  }
}

int Recorder::perform(size_t disk, const Request& request, size_t later_writes) {
  const int error = failing[disk] ? EIO : on_request ? on_request(request) : 0;
  if (request.operation == Operation::read) {
    if (error == 0) contents_[disk].read(request.offset_bytes, request.into);
  } else if (request.operation == Operation::flush) {
    changes_.push_back({.disk = disk, .flush_failed = error != 0, .later_writes = later_writes});
  } else {
    const bool is_whole = request.operation == Operation::write && error == 0;
    const auto bytes = std::make_shared<const std::string>(is_whole ? std::string(as_text(request.from))
                                                                    : random_bytes(request.length_bytes, now()));
    contents_[disk].write(request.offset_bytes, text_bytes(*bytes));
    changes_.push_back({disk, request.offset_bytes, bytes});
  }
  return error;
}

}  // namespace hwfs::test
