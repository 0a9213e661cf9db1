#include "device/time/pacer.h"

#include <fmt/core.h>

#include <thread>

namespace hwfs::device {
namespace {

using namespace std::chrono_literals;

constexpr Time kShortestSleep = 20us;  // Anything shorter is left for the next sleep.
constexpr Time kRoundTrip = 200us;     // This much of a pause is kernel overhead, which the hardware would not have.
constexpr Time kRest = 20ms;           // After such a pause a new burst of work starts, with no lag to make up.
constexpr Time kLongestLag = 100ms;
constexpr Time kFirstWarning = 500ms;

}  // namespace

Time WallClock::now() const { return std::chrono::steady_clock::now().time_since_epoch(); }

void WallClock::sleep(Time span) {
  std::this_thread::sleep_for(std::chrono::duration_cast<std::chrono::nanoseconds>(span));
}

Pacer::Pacer(EventClock& clock, WallClock& wall, Warning warn)
    : clock_(clock),
      wall_(wall),
      warn_(std::move(warn)),
      origin_(wall.now() - clock.now()),
      paused_at_(wall.now()),
      warn_at_missed_(kFirstWarning) {}

void Pacer::keep_pace() {
  const Time behind = lag();
  if (-behind >= kShortestSleep) wall_.sleep(-behind);
  if (behind > kLongestLag) miss(behind - kLongestLag);
}

void Pacer::pause() {
  keep_pace();
  paused_at_ = wall_.now();
}

void Pacer::resume() {
  const Time paused = wall_.now() - paused_at_;
  if (paused > kRoundTrip) clock_.advance(paused - kRoundTrip);
  if (paused > kRest) origin_ += lag();
}

void Pacer::end_wait() {
  const std::optional<Time> event = clock_.next_event();
  if (!event) return;
  clock_.advance(std::clamp(lag(), Time{}, *event - clock_.now()));
  paused_at_ = wall_.now();
}

void Pacer::miss(Time span) {
  origin_ += span;
  missed_ += span;
  if (missed_ < warn_at_missed_) return;
  warn_at_missed_ = 10 * missed_;
  warn_(
      fmt::format("this computer cannot keep pace with the model, and has lost {:.1f} s so far; speeds measured now "
                  "are below the hardware's, so use the modelled time in 'hwfs stats'",
                  to_seconds(missed_)));
}

void Pacer::report(Statistics& statistics) const {
  statistics.add("lag_seconds", to_seconds(std::max(lag(), Time{})));
  statistics.add("missed_seconds", to_seconds(missed_));
}

}  // namespace hwfs::device
