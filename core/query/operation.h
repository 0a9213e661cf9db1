// The operations of the command file. To add one, write operations/NAME.cpp, which defines
// `extern const OperationKind NAME_operation`; the build finds it.
#pragma once

#include <memory>

#include "core/query/instruction.h"
#include "core/query/scan.h"

namespace hwfs::query {

class Operation : public Consumer {
 public:
  // The result's lines for what it has taken so far, each with its newline.
  virtual std::string report() const = 0;
};

struct OperationKind {
  std::string_view name;
  bool takes_words;  // If so, it needs at least one.

  // It may take long, and is called on a thread of its own.
  std::unique_ptr<Operation> (*start)(const Instruction& instruction);
};

// Throws if there is none of that name, or the instruction does not suit it.
OperationKind operation_for(const Instruction& instruction);

}  // namespace hwfs::query
