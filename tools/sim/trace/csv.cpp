// The public traces that are comma-separated values. They differ only in their columns and units.
#include <algorithm>

#include "device/base/text.h"
#include "tools/sim/trace/fields.h"
#include "tools/sim/trace/formats.h"

namespace hwfs::sim {
namespace {

using device::Operation;

constexpr uint64_t kSecondNs = 1'000'000'000;

// The places of the fields that matter.
struct Columns {
  size_t time, disk, type, offset, size;
};

struct CsvFormat {
  std::string_view name;
  std::string_view header;  // A trace that has one may put the columns in another order.
  Columns columns;
  std::string_view read, write;
  uint64_t time_unit_ns;  // Seconds have a fraction.
  uint64_t offset_unit_bytes = 1;
  bool may_add_fields = false;
  bool may_lack_type = false;  // Where the recorder saw no response.
};

constexpr std::array kCsvFormats = {
    CsvFormat{
        "msr", "Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime", {0, 2, 3, 4, 5}, "Read", "Write", 100},
    CsvFormat{"spc", "ASU,LBA,Size,Opcode,Timestamp", {4, 0, 3, 1, 2}, "R", "W", kSecondNs, kSectorBytes, true},
    CsvFormat{"alibaba", "device_id,opcode,offset,length,timestamp", {4, 0, 1, 2, 3}, "R", "W", 1000},
    CsvFormat{
        "systor", "Timestamp,Response,IOType,LUN,Offset,Size", {0, 3, 2, 4, 5}, "R", "W", kSecondNs, 1, false, true},
};

class CsvParser final : public TraceParser {
 public:
  CsvParser(const CsvFormat& format, char separator) : format_(format), separator_(separator) {}

  std::string_view format_name() const override { return format_.name; }

  bool can_start_with(std::string_view line) const {
    const Fields fields = Fields::between(line, separator_);
    return operation_in(fields) || lacks_type(fields) || columns_in_header(fields);
  }

  void parse(std::string_view line, const Sink& sink) override {
    const Fields fields = Fields::between(line, separator_);
    if (fields.size() == 0) return;
    if (const std::optional<Operation> operation = operation_in(fields)) {
      sink(record_of(fields, *operation), fields[columns_.disk]);
    } else if (const std::optional<Columns> columns = columns_in_header(fields)) {
      columns_ = *columns;
      field_count_ = fields.size();
    } else if (lacks_type(fields)) {
      ++untyped_lines_;
    } else {
      refuse(EINVAL, "field {} must be {} or {}, not '{:.40}'", columns_.type + 1, format_.read, format_.write,
             fields[columns_.type]);
    }
  }

  std::optional<std::string> note() const override {
    if (untyped_lines_ == 0) return std::nullopt;
    return fmt::format("requests that have no type were left out: {} of them", untyped_lines_);
  }

 private:
  std::optional<Operation> operation_in(const Fields& fields) const {
    if (is_word(fields[columns_.type], format_.read)) return Operation::read;
    if (is_word(fields[columns_.type], format_.write)) return Operation::write;
    return std::nullopt;
  }

  bool lacks_type(const Fields& fields) const {
    return format_.may_lack_type && fields[columns_.type].empty() && fields.size() <= field_count_ &&
           is_digits(fields[columns_.offset]) && is_digits(fields[columns_.time].substr(0, 1));
  }

  // Only the disk's column may be missing.
  std::optional<Columns> columns_in_header(const Fields& fields) const {
    const auto place = [&](size_t column) {
      size_t index = 0;
      while (index < fields.size() && !is_word(fields[index], names_[column])) ++index;
      return index;
    };
    const Columns& usual = format_.columns;
    const Columns found{place(usual.time), place(usual.disk), place(usual.type), place(usual.offset),
                        place(usual.size)};
    if (std::max({found.time, found.type, found.offset, found.size}) == fields.size()) return std::nullopt;
    return found;
  }

  TraceRecord record_of(const Fields& fields, Operation operation) const {
    const std::string_view time = fields[columns_.time];
    // After a time with no decimal point, an extra field may be its fraction, split off by a decimal comma.
    if (fields.size() > field_count_ && (!format_.may_add_fields || time.find('.') == std::string_view::npos))
      refuse(EINVAL, "it has {} fields, where {} are expected; correct or remove it", fields.size(), field_count_);
    return {.operation = operation,
            .time_ns = format_.time_unit_ns == kSecondNs ? nanoseconds_in(time)
                                                         : number_in(time, "timestamp", format_.time_unit_ns),
            .offset_bytes = number_in(fields[columns_.offset], "offset", format_.offset_unit_bytes),
            .length_bytes = number_in(fields[columns_.size], "size")};
  }

  const CsvFormat& format_;
  char separator_;
  std::vector<std::string_view> names_ = split(format_.header, ',');
  Columns columns_ = format_.columns;
  size_t field_count_ = names_.size();
  uint64_t untyped_lines_ = 0;
};

}  // namespace

std::unique_ptr<TraceParser> csv_parser(std::string_view first_line) {
  for (const CsvFormat& format : kCsvFormats) {
    for (const char separator : {',', ';', '\t'}) {
      if (auto parser = std::make_unique<CsvParser>(format, separator); parser->can_start_with(first_line))
        return parser;
    }
  }
  return nullptr;
}

}  // namespace hwfs::sim
