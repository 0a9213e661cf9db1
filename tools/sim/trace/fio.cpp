// fio's iolog. A line is "FILE ACTION [OFFSET LENGTH]"; version 3 starts it with the time in microseconds.
#include "tools/sim/trace/fields.h"
#include "tools/sim/trace/formats.h"

namespace hwfs::sim {
namespace {

using device::Operation;

bool is_header(const Fields& fields) {
  return is_word(fields[0], "fio") && is_word(fields[1], "version") && is_word(fields[3], "iolog");
}

Operation operation_of_action(std::string_view action) {
  if (is_word(action, "read")) return Operation::read;
  if (is_word(action, "write")) return Operation::write;
  if (is_word(action, "trim")) return Operation::discard;
  if (is_word(action, "sync") || is_word(action, "datasync") || is_word(action, "sync_file_range")) {
    return Operation::flush;
  }
  refuse(EINVAL, "'{:.40}' is none of fio's actions: add, open, close, wait, read, write, trim, sync and datasync",
         action);
}

class FioParser final : public TraceParser {
 public:
  std::string_view format_name() const override { return "fio"; }

  void parse(std::string_view line, const Sink& sink) override {
    const Fields fields = Fields::between_spaces(line);
    if (is_header(fields)) return begin_log(fields[2]);
    const size_t file = has_times_ ? 1 : 0;
    const std::string_view action = fields[file + 1];
    if (has_times_) time_ns_ = after(log_began_ns_, fields[0]);
    if (is_word(action, "add") || is_word(action, "open") || is_word(action, "close")) return;
    if (is_word(action, "wait")) {
      time_ns_ = after(time_ns_, fields[file + 2]);
      return;
    }
    TraceRecord record{.operation = operation_of_action(action), .time_ns = time_ns_};
    if (fields.size() > file + 4) refuse(EINVAL, "'{:.40}' follows the length; remove it", fields[file + 4]);
    if (record.operation != Operation::flush) {
      record.offset_bytes = number_in(fields[file + 2], "offset");
      record.length_bytes = number_in(fields[file + 3], "length");
    }
    sink(record, fields[file]);
  }

 private:
  // fio appends to a log that exists, so one file can hold several runs.
  void begin_log(std::string_view version) {
    if (version != "2" && version != "3") refuse(ENOTSUP, "iolog version '{:.40}' is unknown; use 2 or 3", version);
    has_times_ = version == "3";
    log_began_ns_ = time_ns_;
  }

  static uint64_t after(uint64_t time_ns, std::string_view microseconds) {
    if (__builtin_add_overflow(time_ns, number_in(microseconds, "time in microseconds", 1000), &time_ns)) {
      refuse(EINVAL, "the time is too large; correct or remove the line");
    }
    return time_ns;
  }

  bool has_times_ = false;
  uint64_t log_began_ns_ = 0;
  uint64_t time_ns_ = 0;
};

}  // namespace

std::unique_ptr<TraceParser> fio_parser(std::string_view first_line) {
  return is_header(Fields::between_spaces(first_line)) ? std::make_unique<FioParser>() : nullptr;
}

}  // namespace hwfs::sim
