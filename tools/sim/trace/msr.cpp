// The MSR Cambridge traces: Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime. Times count 100 ns.
#include "tools/sim/trace/fields.h"
#include "tools/sim/trace/formats.h"

namespace hwfs::sim {
namespace {

using device::Operation;

// The places of the fields that matter. A header can give others.
struct Columns {
  size_t time = 0;
  size_t disk = 2;
  size_t type = 3;
  size_t offset = 4;
  size_t size = 5;
  size_t count = 7;
};

std::optional<Columns> columns_in_header(const Fields& fields) {
  const auto place = [&](std::string_view name) {
    size_t index = 0;
    while (index < fields.size() && !is_word(fields[index], name)) ++index;
    return index;
  };
  const Columns columns{place("timestamp"), place("disknumber"), place("type"),
                        place("offset"),    place("size"),       fields.size()};
  if (std::max({columns.time, columns.type, columns.offset, columns.size}) == fields.size()) return std::nullopt;
  return columns;
}

class MsrParser final : public TraceParser {
 public:
  explicit MsrParser(char separator) : separator_(separator) {}

  std::string_view format_name() const override { return "msr"; }

  void parse(std::string_view line, const Sink& sink) override {
    const Fields fields = Fields::between(line, separator_);
    if (fields.size() == 0) return;
    const std::string_view type = fields[columns_.type];
    const bool reads = is_word(type, "read");
    if (!reads && !is_word(type, "write")) {
      const std::optional<Columns> header = columns_in_header(fields);
      if (!header) refuse(EINVAL, "field {} must be Read or Write, not '{:.40}'", columns_.type + 1, type);
      columns_ = *header;
      return;
    }
    if (fields.size() > columns_.count) {
      refuse(EINVAL, "it has {} fields, where {} are expected; mend or remove it", fields.size(), columns_.count);
    }
    sink({.operation = reads ? Operation::read : Operation::write,
          .time_ns = number_in(fields[columns_.time], "timestamp", 100),
          .offset_bytes = number_in(fields[columns_.offset], "offset"),
          .length_bytes = number_in(fields[columns_.size], "size")},
         fields[columns_.disk]);
  }

 private:
  char separator_;
  Columns columns_;
};

}  // namespace

std::unique_ptr<TraceParser> msr_parser(std::string_view first_line) {
  for (const char separator : {',', ';', '\t'}) {
    const Fields fields = Fields::between(first_line, separator);
    const std::string_view type = fields[Columns{}.type];
    if (is_word(type, "read") || is_word(type, "write") || columns_in_header(fields)) {
      return std::make_unique<MsrParser>(separator);
    }
  }
  return nullptr;
}

}  // namespace hwfs::sim
