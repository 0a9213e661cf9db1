// hwfs label: shows or changes a volume's name.
#include "core/cli/output.h"
#include "tools/hwfs/run_task.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

struct LabelArguments {
  std::string volume;
  std::optional<std::string> name;
};

int show_or_set_label(const LabelArguments& arguments) {
  if (arguments.name) {
    format::encode_name(*arguments.name);  // A refusal comes before the volume is opened for writing.
    run_task(arguments.volume, "set-label", {*arguments.name});
  } else {
    print_line(run_task(arguments.volume, "get-label").at("name").get<std::string>());
  }
  return 0;
}

}  // namespace

void add_label(Command parent) {
  Command command = parent.subcommand("label", "Show a volume's name, or change it", "hwfs label ~/mnt photos");
  auto& arguments = command.on_run(show_or_set_label);
  command.argument("VOLUME", arguments.volume, kVolumeHelp);
  command.optional_argument("NAME", arguments.name, "The new name, of up to 64 bytes; '' for none");
}

}  // namespace hwfs::tools
