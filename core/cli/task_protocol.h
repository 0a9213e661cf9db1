// How a task is given to a mount's daemon. A tool writes one instruction to the command file, reads that handle until
// it has a result, and cancels the task by closing it. The fields are escaped as a query's are.
//
//   task=resize argument=20G          the instruction
//   done=0 stage=trimming at=3 of=8   a read meanwhile
//   result={"old_bytes": ...}         a read at the end, or else a failure as a query gives it
//   done=1
#pragma once

#include <variant>

#include "core/upkeep/task.h"

namespace hwfs {

struct TaskInstruction {
  std::string name;
  upkeep::Arguments arguments;
};

// Neither has a newline. The second gives nothing for a line that is no task's.
std::string format_task_instruction(const TaskInstruction& instruction);
std::optional<TaskInstruction> parse_task_instruction(std::string_view line);

std::string format_task_progress(const upkeep::Progress& progress);
std::string format_task_result(const std::string& result);
// The progress or the result. A failure is thrown.
std::variant<upkeep::Progress, std::string> parse_task_report(std::string_view text);

}  // namespace hwfs
