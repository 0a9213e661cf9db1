// The formats of traces. To add one, give it a row in csv.cpp; or write its parser in a file of this folder, and list
// that here and in trace.cpp.
#pragma once

#include <functional>
#include <memory>
#include <string_view>

#include "device/device.h"

namespace hwfs::sim {

struct TraceRecord {
  // A trace may show a request at several points in the block layer. Only the records of one point are replayed: the
  // last in this list that the trace has.
  enum class Point : uint8_t { completed, queued, issued };

  device::Operation operation = device::Operation::flush;
  Point point = Point::issued;
  uint64_t time_ns = 0;
  uint64_t offset_bytes = 0;
  uint64_t length_bytes = 0;
  uint64_t line = 0;
};

class TraceParser {
 public:
  // `target` names the disk or file that the request was for.
  using Sink = std::function<void(const TraceRecord& record, std::string_view target)>;

  virtual ~TraceParser() = default;

  virtual std::string_view format_name() const = 0;

  // Takes every line but blank ones and comments. Its errors name no file and no line.
  virtual void parse(std::string_view line, const Sink& sink) = 0;

  // What the reader of the results should know of the lines so far.
  virtual std::optional<std::string> note() const { return std::nullopt; }
};

// Each gives a parser if a trace of its format can start with this line, and otherwise null.
std::unique_ptr<TraceParser> blkparse_parser(std::string_view first_line);
std::unique_ptr<TraceParser> csv_parser(std::string_view first_line);
std::unique_ptr<TraceParser> fio_parser(std::string_view first_line);
std::unique_ptr<TraceParser> mqsim_parser(std::string_view first_line);

}  // namespace hwfs::sim
