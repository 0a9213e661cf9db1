// hwfs query: one instruction to a directory's command file, which a shell cannot write to on a read-only mount.
#include <fmt/format.h>

#include "core/cli/command_client.h"
#include "core/cli/output.h"
#include "core/query/result.h"
#include "device/base/text.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

struct QueryArguments {
  std::string directory;
  std::vector<std::string> instruction;
};

int query_directory(const QueryArguments& arguments) {
  CommandClient client(arguments.directory, arguments.directory);
  const std::string result = client.ask(fmt::format("{}", fmt::join(arguments.instruction, " ")));
  query::parse_result(result);  // Throws if the result reports a failure.
  for (const std::string_view line : split(result, '\n')) {
    if (!line.empty()) print_line(line);
  }
  return 0;
}

}  // namespace

void add_query(Command parent) {
  Command command = parent.subcommand("query", "Give a directory's command file one instruction, and print the result",
                                      "hwfs query ~/mnt checksum file=log length=1M");
  auto& arguments = command.on_run(query_directory);
  command.argument("DIR", arguments.directory, "A directory of a mount");
  command.arguments("INSTRUCTION", arguments.instruction, "An operation, and its KEY=VALUE fields");
}

}  // namespace hwfs::tools
