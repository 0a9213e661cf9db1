#include "core/cli/task_protocol.h"

#include "core/query/fields.h"
#include "core/query/result.h"
#include "device/base/size.h"

namespace hwfs {

std::string format_task_instruction(const TaskInstruction& instruction) {
  std::string line = "task=" + instruction.name;
  for (const std::string& argument : instruction.arguments) line += " argument=" + query::escape(argument);
  return line;
}

std::optional<TaskInstruction> parse_task_instruction(std::string_view line) {
  if (!line.starts_with("task=")) return std::nullopt;
  TaskInstruction instruction;
  for (const std::string_view piece : query::split_at_blanks(line)) {
    const auto [key, value] = query::split_field(piece);
    if (key != "task" && key != "argument") refuse(EINVAL, "a task has no field '{}'", query::excerpt(key));
    (key == "task" ? instruction.name : instruction.arguments.emplace_back()) = query::unescape(value);
  }
  return instruction;
}

std::string format_task_progress(const upkeep::Progress& progress) {
  return fmt::format("done=0 stage={} at={} of={}\n", query::escape(progress.stage), progress.done, progress.total);
}

std::string format_task_result(const std::string& result) { return fmt::format("result={}\ndone=1\n", result); }

std::variant<upkeep::Progress, std::string> parse_task_report(std::string_view text) {
  query::parse_result(text);  // Throws if it reports a failure.
  const std::string_view line = text.substr(0, text.find('\n'));
  if (line.starts_with("result=")) return std::string(query::split_field(line).value);
  upkeep::Progress progress;
  for (const std::string_view piece : query::split_at_blanks(line)) {
    const auto [key, value] = query::split_field(piece);
    if (key == "stage") progress.stage = query::unescape(value);
    if (key == "at") progress.done = parse_number(value, UINT64_MAX, key);
    if (key == "of") progress.total = parse_number(value, UINT64_MAX, key);
  }
  return progress;
}

}  // namespace hwfs
