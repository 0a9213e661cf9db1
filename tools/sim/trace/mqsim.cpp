// MQSim's traces: nanoseconds, device, sector, sectors, and 0 for a write or 1 for a read.
#include "tools/sim/trace/fields.h"
#include "tools/sim/trace/formats.h"

namespace hwfs::sim {
namespace {

using device::Operation;

constexpr size_t kFields = 5;

class MqsimParser final : public TraceParser {
 public:
  std::string_view format_name() const override { return "mqsim"; }

  void parse(std::string_view line, const Sink& sink) override {
    const Fields fields = Fields::between_spaces(line);
    if (fields.size() != kFields) {
      refuse(EINVAL, "an MQSim line has 5 fields (time, device, sector, sectors, type), and this has {}",
             fields.size());
    }
    if (fields[4] != "0" && fields[4] != "1") {
      refuse(EINVAL, "the type must be 0 for a write or 1 for a read, not '{:.40}'", fields[4]);
    }
    sink({.operation = fields[4] == "0" ? Operation::write : Operation::read,
          .time_ns = number_in(fields[0], "time in nanoseconds"),
          .offset_bytes = number_in(fields[2], "sector", kSectorBytes),
          .length_bytes = number_in(fields[3], "count of sectors", kSectorBytes)},
         fields[1]);
  }
};

}  // namespace

std::unique_ptr<TraceParser> mqsim_parser(std::string_view first_line) {
  const Fields fields = Fields::between_spaces(first_line);
  return fields.size() == kFields && is_digits(fields[1]) ? std::make_unique<MqsimParser>() : nullptr;
}

}  // namespace hwfs::sim
