#include "core/query/operation.h"

#include "core/query/fields.h"

namespace hwfs::query {

// The build defines the list, from the files in operations/.
extern const OperationKind HWFS_OPERATIONS;  // NOLINT(readability-identifier-naming): the build lists them here.

OperationKind operation_for(const Instruction& instruction) {
  std::string names;
  for (const OperationKind& kind : {HWFS_OPERATIONS}) {
    names.append(names.empty() ? "" : " or ").append(kind.name);
    if (kind.name != instruction.operation) continue;
    if (kind.takes_words && instruction.words.empty()) refuse(EINVAL, "{} needs a word; add word=WORD", kind.name);
    if (!kind.takes_words && !instruction.words.empty()) refuse(EINVAL, "{} takes no word; leave it out", kind.name);
    return kind;
  }
  refuse(EINVAL, "'{}' is not an operation; use {}", excerpt(instruction.operation), names);
}

}  // namespace hwfs::query
