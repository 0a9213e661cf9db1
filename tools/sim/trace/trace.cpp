#include "tools/sim/trace/trace.h"

#include <algorithm>
#include <array>

#include "core/cli/input_stream.h"
#include "tools/sim/trace/fields.h"

namespace hwfs::sim {
namespace {

using device::Operation;
using Point = TraceRecord::Point;

constexpr size_t kBatchRecords = 4096;

std::unique_ptr<TraceParser> parser_for(std::string_view first_line) {
  for (const auto make : {fio_parser, csv_parser, blkparse_parser, mqsim_parser}) {
    if (auto parser = make(first_line)) return parser;
  }
  refuse(EINVAL, "'{:.60}' does not start a trace of fio, blkparse, MSR Cambridge, SPC, Alibaba, SYSTOR '17 or MQSim",
         first_line);
}

// A spreadsheet's error values also start with '#', and may stand in a request's first field.
bool is_comment(std::string_view line) {
  constexpr std::array kErrors = {"#VALUE!", "#REF!", "#DIV/0!", "#NUM!", "#NULL!", "#NAME?", "#N/A"};
  return line.starts_with('#') &&
         std::ranges::none_of(kErrors, [&](const char* error) { return line.starts_with(error); });
}

}  // namespace

Trace::Trace(ByteSource text, std::string name) : name_(std::move(name)) {
  LineReader lines(std::move(text));
  std::unique_ptr<TraceParser> parser;
  const TraceParser::Sink sink = [&](TraceRecord record, std::string_view target) {
    record.line = lines.number();
    add(record, target);
  };
  try {
    while (const std::optional<std::string_view> line = lines.next()) {
      if (line->empty() || is_comment(*line)) continue;
      if (!parser) parser = parser_for(*line);
      parser->parse(*line, sink);
    }
  } catch (const Error& error) {
    throw Error(error.kind(), error.code(), fmt::format("{}:{}: {}", name_, lines.number(), error.what()));
  }
  if (replayed().transfers == 0) refuse(EINVAL, "{} holds no read, write or trim; check how it was recorded", name_);
  format_name_ = parser->format_name();
  parser_note_ = parser->note();
}

std::shared_ptr<const Trace> Trace::read(const std::string& path) {
  const Descriptor file = open_input(path);
  if (!file) refuse(errno, "cannot open the trace {}: {}", path, errno_text(errno));
  std::optional<InputStream> input;  // Made by the first read, so that its errors get the trace's name too.
  const auto read = [&](Bytes into) {
    if (!input) input.emplace(file);
    const size_t count = input->read(into);
    if (!input->trailing_bytes().empty())
      refuse(EINVAL, "something else follows its compressed data; decompress each part by itself");
    return count;
  };
  return std::make_shared<Trace>(read, input_name(path));
}

void Trace::add(TraceRecord record, std::string_view target) {
  if (record.length_bytes == 0 && record.operation != Operation::flush) return;
  require_address(record.offset_bytes, record.length_bytes);
  if (!first_target_) first_target_ = target;
  has_several_targets_ = has_several_targets_ || target != *first_target_;

  Summary& summary = summaries_[static_cast<size_t>(record.point)];
  if (summary.records++ == 0) summary.first_ns = record.time_ns;
  if (record.operation != Operation::flush) ++summary.transfers;
  if (record.time_ns < summary.latest_ns) ++summary.out_of_order;
  summary.latest_ns = std::max(summary.latest_ns, record.time_ns);
  summary.end_bytes = std::max(summary.end_bytes, record.offset_bytes + record.length_bytes);
  record.time_ns = summary.latest_ns - summary.first_ns;
  latest_records_.push_back(record);
  if (latest_records_.size() < kBatchRecords) return;
  earlier_records_.append(std::as_bytes(std::span(latest_records_)));
  latest_records_.clear();
}

Point Trace::replayed_point() const {
  for (const Point point : {Point::issued, Point::queued}) {
    if (summaries_[static_cast<size_t>(point)].transfers > 0) return point;
  }
  return Point::completed;
}

std::vector<std::string> Trace::notes() const {
  std::vector<std::string> notes;
  if (parser_note_) notes.push_back(*parser_note_);
  if (has_several_targets_) notes.emplace_back("the trace names several disks or files; all went to the one device");
  if (const uint64_t late = replayed().out_of_order; late > 0) {
    notes.push_back(fmt::format("requests were kept in the order of their lines, although {} had earlier times", late));
  }
  if (replayed_point() != Point::issued) {
    notes.push_back(fmt::format("the trace has no D events, so its {} events were replayed",
                                replayed_point() == Point::queued ? "Q" : "C"));
  }
  return notes;
}

void Trace::for_each(const std::function<void(const TraceRecord&)>& visit) const {
  const auto replay = [&, point = replayed_point()](const TraceRecord& record) {
    if (record.point == point) visit(record);
  };
  std::vector<TraceRecord> batch(kBatchRecords);
  const Bytes bytes = std::as_writable_bytes(std::span(batch));
  for (uint64_t at = 0; at < earlier_records_.size_bytes(); at += bytes.size()) {
    earlier_records_.read(at, bytes);
    std::ranges::for_each(batch, replay);
  }
  std::ranges::for_each(latest_records_, replay);
}

}  // namespace hwfs::sim
