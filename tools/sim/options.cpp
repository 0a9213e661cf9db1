#include "tools/sim/options.h"

#include <fmt/format.h>

#include <array>
#include <charconv>

#include "device/base/error.h"
#include "device/base/size.h"
#include "device/base/text.h"
#include "tools/sim/workloads.h"

namespace hwfs::sim {
namespace {

uint64_t size_in(const std::string& text, std::string_view name) {
  const uint64_t size_bytes = parse_size(text);
  if (size_bytes == 0) refuse(EINVAL, "--{} must be at least one byte, not '{}'", name, text);
  return size_bytes;
}

uint32_t count_in(const std::string& text, uint32_t most, std::string_view name) {
  uint64_t count = 0;
  if (code_of([&] { count = parse_number(text, most, name); }) != 0 || count == 0) {
    refuse(EINVAL, "--{} must be a whole number from 1 to {}, not '{}'", name, most, text);
  }
  return count;
}

Skew skew_in(const std::string& text) {
  const std::vector<std::string_view> parts = split(text, '/');
  const auto share = [&](std::string_view part) {
    double percent = 0;
    const auto [end, error] = std::from_chars(part.begin(), part.end(), percent);
    const bool is_share = percent > 0 && percent < 100;
    if (parts.size() != 2 || error != std::errc{} || end != part.end() || !is_share) {
      refuse(EINVAL, "--skew takes two percentages, as in 80/20 for 80% of requests on 20% of addresses, not '{}'",
             text);
    }
    return percent / 100;
  };
  return {share(parts.front()), share(parts.back())};
}

}  // namespace

std::span<const Option> options() {
  using Text = const std::string&;
  static const std::array all = {
      Option{"workload", "NAME", fmt::format("{} (default: the system's)", fmt::join(workload_names(), ", ")),
             [](Experiment& experiment, Text text) {
               workload_named(text);
               experiment.workload = text;
             }},
      Option{"size", "SIZE", "How much to move, and the file's size (default: 64M)",
             [](Experiment& experiment, Text text) { experiment.size_bytes = size_in(text, "size"); }},
      Option{"block-size", "SIZE", "The volume's block size (default: the system's)",
             [](Experiment& experiment, Text text) { experiment.block_bytes = size_in(text, "block-size"); }},
      Option{"queue-depth", "N", "Requests outstanding (default: the system's, or a trace's own times)",
             [](Experiment& experiment, Text text) { experiment.queue_depth = count_in(text, 1024, "queue-depth"); }},
      Option{"request-size", "SIZE", "Of each read or write (default: the whole file; raw, 1M; random, 4K)",
             [](Experiment& experiment, Text text) { experiment.request_bytes = size_in(text, "request-size"); }},
      Option{"span", "SIZE", "Where requests fall (default: the size; raw, the whole device)",
             [](Experiment& experiment, Text text) { experiment.span_bytes = size_in(text, "span"); }},
      Option{"skew", "P/A", "Send P% of random requests to A% of the addresses",
             [](Experiment& experiment, Text text) { experiment.skew = skew_in(text); }},
      Option{"seed", "N", "For the random addresses (default: 1)",
             [](Experiment& experiment, Text text) { experiment.seed = parse_number(text, UINT64_MAX, "--seed"); }},
      Option{"intervals", "N", "Report the run in so many parts (default: 10)",
             [](Experiment& experiment, Text text) { experiment.intervals = count_in(text, 1000, "intervals"); }},
  };
  return all;
}

void check_options(const Experiment& experiment) {
  if (experiment.rtl && (experiment.raw || experiment.trace))
    refuse(EINVAL, "--raw and --trace drive the device without the file system; leave out --rtl");
  if (!experiment.trace) {
    if (experiment.fold) refuse(EINVAL, "--fold is for the addresses of a trace; give --trace, or leave it out");
    return;
  }
  if (!experiment.workload.empty() || experiment.size_bytes != 0 || experiment.block_bytes ||
      experiment.request_bytes || experiment.span_bytes) {
    refuse(EINVAL,
           "a trace has its own requests; leave out --workload, --size, --block-size, --request-size and --span");
  }
}

}  // namespace hwfs::sim
