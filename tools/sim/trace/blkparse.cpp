// blkparse's default text: "MAJOR,MINOR CPU NUMBER SECONDS PID ACTION RWBS SECTOR + SECTORS [PROGRAM]", and a summary.
#include "tools/sim/trace/fields.h"
#include "tools/sim/trace/formats.h"
#include "tools/sim/trace/repeats.h"

namespace hwfs::sim {
namespace {

using device::Operation;
using Point = TraceRecord::Point;

enum Column : uint8_t { disk, cpu, number, seconds, pid, action, rwbs, sector, plus, sectors };

bool is_event(const Fields& fields) {
  const size_t comma = fields[disk].find(',');
  return comma != std::string_view::npos && is_digits(fields[disk].substr(0, comma)) &&
         is_digits(fields[disk].substr(comma + 1));
}

bool names_an_input(const Fields& fields) { return is_word(fields[0], "input") && is_word(fields[1], "file"); }

// As "CPU0 (sda):" and "Throughput (R/W): ...", or with -s, "dd (70)" and "dd (70, ...)".
bool begins_summary(std::string_view line, const Fields& fields) {
  const std::string_view process = line.substr(line.rfind('(') + 1);
  return (fields[1].starts_with('(') && fields[1].ends_with("):")) ||
         (line.ends_with(')') && is_digits(process.substr(0, process.find_first_of(",)"))));
}

// An event from before the first one wraps round 64 bits, and its seconds are then cut to 32.
uint64_t event_time_ns(std::string_view field) {
  constexpr uint64_t kWrappedZeroNs = 1'266'874'889'709'551'616;
  constexpr uint64_t kHourNs = 3'600'000'000'000;
  const uint64_t time_ns = nanoseconds_in(field);
  return time_ns < kWrappedZeroNs && time_ns > kWrappedZeroNs - kHourNs ? 0 : time_ns;
}

// What the RWBS letters ask for: F for a flush first, the direction, and then flags.
struct Rwbs {
  bool flushes_first = false;
  std::optional<Operation> operation;
  bool is_durable = false;
};

Rwbs kind_of(std::string_view letters) {
  if (letters.empty()) refuse(EINVAL, "the line ends early; correct or remove it");
  const bool has_preflush = is_word(letters.substr(0, 1), "f");
  const std::string_view rest = letters.substr(has_preflush ? 1 : 0);
  const std::string_view direction = rest.substr(0, 1);
  // In this position F is forced unit access (FUA). B is the barrier of old kernels, which meant both a flush and FUA.
  const bool is_barrier = rest.find_first_of("Bb", 1) != std::string_view::npos;
  Rwbs kind{.flushes_first = has_preflush || is_barrier};
  if (is_word(direction, "r")) kind.operation = Operation::read;
  if (is_word(direction, "w")) kind.operation = Operation::write;
  if (is_word(direction, "d")) kind.operation = Operation::discard;
  if (!kind.operation && !direction.empty() && !is_word(direction, "n") && !is_word(direction, "f"))
    refuse(EINVAL, "'{:.40}' is not a kind of request, as R, WS and FWS are", letters);
  kind.is_durable =
      kind.operation != Operation::read && (is_barrier || rest.find_first_of("Ff", 1) != std::string_view::npos);
  return kind;
}

// Nothing for a bare flush, which goes straight on to its program, or a pass-through command, which goes to its bytes.
std::optional<BlockRequest> transfer_in(const Fields& fields, Operation operation) {
  const auto is_bracket = [](std::string_view field) { return field.starts_with('[') || field.starts_with('('); };
  if (fields[plus] != "+" && (is_bracket(fields[sector]) || is_bracket(fields[plus]))) return std::nullopt;
  if (fields[plus] != "+")
    refuse(EINVAL, "'SECTOR + COUNT' must follow {:.40}; correct or remove the line", fields[rwbs]);
  // An empty request can have any sector, even one that is -1.
  const uint64_t length_bytes = number_in(fields[sectors], "count of sectors", kSectorBytes);
  if (length_bytes == 0) return std::nullopt;
  const uint64_t begin_bytes = number_in(fields[sector], "sector", kSectorBytes);
  require_address(begin_bytes, length_bytes);
  return BlockRequest{std::string(fields[disk]), operation, begin_bytes, begin_bytes + length_bytes};
}

class BlkparseParser final : public TraceParser {
 public:
  std::string_view format_name() const override { return "blkparse"; }

  void parse(std::string_view line, const Sink& sink) override {
    const Fields fields = Fields::between_spaces(line);
    if (is_event(fields)) {
      in_summary_ = false;
      return parse_event(fields, sink);
    }
    in_summary_ = in_summary_ || begins_summary(line, fields);
    if (!in_summary_ && !names_an_input(fields)) {
      refuse(EINVAL, "a line of blkparse starts with a device, as in 8,0, not with '{:.40}'", fields[0]);
    }
  }

 private:
  // Merges, remaps, plugs and messages add nothing to what Q and D say.
  void parse_event(const Fields& fields, const Sink& sink) {
    const std::string_view event = fields[action];
    if (event.empty() || event.size() > 2 || is_digits(event))
      refuse(EINVAL, "'{:.40}' is not an action of blktrace; give blkparse's default output", event);
    if (is_word(event, "q")) parse_request(fields, Point::queued, sink);
    if (is_word(event, "d")) parse_request(fields, Point::issued, sink);
    if (is_word(event, "c")) parse_request(fields, Point::completed, sink);
    if (is_word(event, "r")) parse_request(fields, std::nullopt, sink);
    if (is_word(event, "x") && fields[plus] == "/")
      repeats_.split(fields[disk], number_in(fields[sectors], "sector", kSectorBytes));
  }

  // A requeue has no `point`.
  void parse_request(const Fields& fields, std::optional<Point> point, const Sink& sink) {
    const uint64_t time_ns = event_time_ns(fields[seconds]);
    const Rwbs kind = kind_of(fields[rwbs]);
    const std::optional<BlockRequest> transfer = kind.operation ? transfer_in(fields, *kind.operation) : std::nullopt;
    if (!transfer && !kind.flushes_first) return;
    const BlockRequest request = transfer ? *transfer : BlockRequest{std::string(fields[disk])};
    if (!point) return repeats_.requeue(request);

    const std::vector<BlockRequest> parts = new_parts(request, *point);
    if (parts.empty()) return;
    const TraceRecord flush{.point = *point, .time_ns = time_ns};
    if (transfer && kind.flushes_first) sink(flush, request.disk);
    for (const BlockRequest& part : parts)
      sink({part.operation, *point, time_ns, part.begin_bytes, part.end_bytes - part.begin_bytes}, request.disk);
    // As Linux does for a device without FUA.
    if (transfer && kind.is_durable) sink(flush, request.disk);
  }

  std::vector<BlockRequest> new_parts(const BlockRequest& request, Point point) {
    if (point == Point::queued) return repeats_.queue(request);
    if (point == Point::issued) return repeats_.issue(request);
    repeats_.complete(request);
    return {request};
  }

  RepeatFilter repeats_;
  bool in_summary_ = false;
};

}  // namespace

std::unique_ptr<TraceParser> blkparse_parser(std::string_view first_line) {
  const Fields fields = Fields::between_spaces(first_line);
  const bool fits = names_an_input(fields) || (is_event(fields) && fields.size() > action);
  return fits ? std::make_unique<BlkparseParser>() : nullptr;
}

}  // namespace hwfs::sim
