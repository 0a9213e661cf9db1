// Requests that were recorded elsewhere. The text is read once, so it can come from a pipe, and a bad line is found
// before a long run and not during it.
#pragma once

#include <array>

#include "device/base/scratch_file.h"
#include "tools/sim/trace/formats.h"
#include "tools/sim/trace/line_reader.h"

namespace hwfs::sim {

class Trace {
 public:
  // Recognises the format by the contents. Throws at a bad line, and gives its number after `name`.
  Trace(ByteSource text, std::string name);

  // "-" is standard input. It may be compressed.
  static std::shared_ptr<const Trace> read(const std::string& path);

  const std::string& name() const { return name_; }
  std::string_view format_name() const { return format_name_; }
  uint64_t end_bytes() const { return replayed().end_bytes; }
  bool has_times() const { return replayed().latest_ns > replayed().first_ns; }

  // What the reader of the results should know.
  std::vector<std::string> notes() const;

  // In the order of the lines. Times count from the first request, and never go back.
  void for_each(const std::function<void(const TraceRecord&)>& visit) const;

 private:
  // Of the records at one point.
  struct Summary {
    uint64_t records = 0;
    uint64_t transfers = 0;
    uint64_t end_bytes = 0;
    uint64_t first_ns = 0;
    uint64_t latest_ns = 0;
    uint64_t out_of_order = 0;
  };

  void add(TraceRecord record, std::string_view target);
  TraceRecord::Point replayed_point() const;
  const Summary& replayed() const { return summaries_[static_cast<size_t>(replayed_point())]; }

  std::string name_;
  std::string_view format_name_;
  std::optional<std::string> parser_note_;
  ScratchFile earlier_records_{"the requests"};  // In whole batches, so that any trace takes the same memory.
  std::vector<TraceRecord> latest_records_;
  std::array<Summary, 3> summaries_;
  std::optional<std::string> first_target_;
  bool has_several_targets_ = false;
};

}  // namespace hwfs::sim
