#include "fuse/command_files.h"

namespace hwfs::fuse {
namespace {

using namespace std::chrono_literals;

constexpr int kRestFactor = 15;
constexpr auto kShortestQuiet = 1ms;
// Each handle can hold megabytes of the daemon's memory.
constexpr int kMostHandlesOfAUser = 256;

}  // namespace

uint64_t CommandFiles::open(posix::FileId directory, posix::Credentials opener) {
  const auto is_theirs = [&](const auto& entry) { return entry.second.opener_uid() == opener.uid; };
  if (std::ranges::count_if(handles_, is_theirs) >= kMostHandlesOfAUser) refuse(EMFILE);
  handles_.try_emplace(++handles_opened_, server_, preparer_, directory, std::move(opener));
  return handles_opened_;
}

CommandHandle& CommandFiles::use(uint64_t number) {
  if (std::ranges::count(turns_, number) == 0) turns_.push_back(number);
  return handles_.at(number);
}

bool CommandFiles::take_turn(SteadyClock::time_point now, bool had_request) {
  if (had_request && has_just_stepped_) rest_end_ = now + kRestFactor * last_step_;
  if (had_request) quiet_end_ = now + kShortestQuiet + 2 * last_step_;
  has_just_stepped_ = false;
  next_turn_ = std::min(rest_end_, quiet_end_);
  if (now < next_turn_) return false;

  next_turn_ = SteadyClock::time_point::max();
  CommandHandle* handle = next_to_step();
  if (handle == nullptr) return false;
  rest_end_ = {};
  {
    const device::PacedWork work(server_.pacer());
    handle->step();
  }
  last_step_ = SteadyClock::now() - now;
  has_just_stepped_ = handle->is_busy();
  return true;
}

CommandHandle* CommandFiles::next_to_step() {
  for (size_t left = turns_.size(); left > 0; --left) {
    const auto found = handles_.find(turns_.front());
    turns_.pop_front();
    if (found == handles_.end() || !found->second.is_busy()) continue;
    turns_.push_back(found->first);
    if (found->second.can_step()) return &found->second;
  }
  return nullptr;
}

}  // namespace hwfs::fuse
