// blkparse's default text: "MAJOR,MINOR CPU NUMBER SECONDS PID ACTION RWBS SECTOR + SECTORS [PROGRAM]", and a summary.
#include "tools/sim/trace/fields.h"
#include "tools/sim/trace/formats.h"

namespace hwfs::sim {
namespace {

using device::Operation;
using Point = TraceRecord::Point;

enum Column : uint8_t { disk, cpu, number, seconds, pid, action, kind, sector, plus, sectors };

bool is_event(const Fields& fields) {
  const size_t comma = fields[disk].find(',');
  return comma != std::string_view::npos && is_digits(fields[disk].substr(0, comma)) &&
         is_digits(fields[disk].substr(comma + 1));
}

bool names_an_input(const Fields& fields) { return is_word(fields[0], "input") && is_word(fields[1], "file"); }

// As "CPU0 (sda):", "Total (8,0):" or "Throughput (R/W):".
bool begins_summary(const Fields& fields) { return fields[1].starts_with('(') && fields[1].ends_with("):"); }

uint64_t nanoseconds_in(std::string_view field) {
  constexpr size_t kDigits = 9;
  const size_t point = std::min(field.find('.'), field.size());
  std::string fraction(field.substr(std::min(point + 1, field.size())));
  if (!is_digits(field.substr(0, point)) || !(fraction.empty() || is_digits(fraction))) {
    refuse(EINVAL, "the time must be in seconds, as 1.000250000 is, not '{:.40}'", field);
  }
  fraction.resize(kDigits, '0');
  const uint64_t time_ns = number_in(std::string(field.substr(0, point)) + fraction, "time in nanoseconds");
  // An event from before the first one wraps round 64 bits, and its seconds are then cut to 32.
  constexpr uint64_t kWrappedZeroNs = 1'266'874'889'709'551'616;
  constexpr uint64_t kHourNs = 3'600'000'000'000;
  return time_ns < kWrappedZeroNs && time_ns > kWrappedZeroNs - kHourNs ? 0 : time_ns;
}

std::optional<Point> point_of(std::string_view event) {
  if (is_word(event, "d")) return Point::issued;
  if (is_word(event, "q")) return Point::queued;
  if (is_word(event, "c")) return Point::completed;
  if (event.empty() || event.size() > 2 || is_digits(event)) {
    refuse(EINVAL, "'{:.40}' is not an action of blktrace; give blkparse's default output", event);
  }
  return std::nullopt;
}

// `letters` starts at the one that gives the direction.
std::optional<Operation> operation_of(std::string_view letters) {
  const std::string_view first = letters.substr(0, 1);
  if (is_word(first, "r")) return Operation::read;
  if (is_word(first, "w")) return Operation::write;
  if (is_word(first, "d")) return Operation::discard;
  if (first.empty() || is_word(first, "n") || is_word(first, "f")) return std::nullopt;
  refuse(EINVAL, "'{:.40}' is not a kind of request, as R, WS and FWS are", letters);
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
    in_summary_ = in_summary_ || begins_summary(fields);
    if (!in_summary_ && !names_an_input(fields)) {
      refuse(EINVAL, "a line of blkparse starts with a device, as in 8,0, not with '{:.40}'", fields[0]);
    }
  }

 private:
  static void parse_event(const Fields& fields, const Sink& sink) {
    const std::optional<Point> point = point_of(fields[action]);
    if (!point) return;
    TraceRecord record{.point = *point, .time_ns = nanoseconds_in(fields[seconds])};
    if (fields[kind].empty()) refuse(EINVAL, "the line ends early; mend or remove it");
    const bool flushes_first = is_word(fields[kind].substr(0, 1), "f");
    if (flushes_first) sink(record, fields[disk]);
    const std::optional<Operation> operation = operation_of(fields[kind].substr(flushes_first ? 1 : 0));
    if (!operation || (fields[plus] != "+" && moves_no_blocks(fields))) return;
    if (fields[plus] != "+")
      refuse(EINVAL, "'SECTOR + COUNT' must follow {:.40}; mend or remove the line", fields[kind]);
    record.operation = *operation;
    // An empty request can have any sector, even one that is -1.
    record.length_bytes = number_in(fields[sectors], "count of sectors", kSectorBytes);
    if (record.length_bytes > 0) record.offset_bytes = number_in(fields[sector], "sector", kSectorBytes);
    sink(record, fields[disk]);
  }

  // A bare flush goes straight on to its program, and a SCSI command to its bytes.
  static bool moves_no_blocks(const Fields& fields) {
    const auto is_bracket = [](std::string_view field) { return field.starts_with('[') || field.starts_with('('); };
    return is_bracket(fields[sector]) || is_bracket(fields[plus]);
  }

  bool in_summary_ = false;
};

}  // namespace

std::unique_ptr<TraceParser> blkparse_parser(std::string_view first_line) {
  const Fields fields = Fields::between_spaces(first_line);
  const bool fits = names_an_input(fields) || (is_event(fields) && fields.size() > action);
  return fits ? std::make_unique<BlkparseParser>() : nullptr;
}

}  // namespace hwfs::sim
