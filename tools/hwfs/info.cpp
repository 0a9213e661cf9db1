// hwfs info: what a volume is, or where one of its files lies.
#include <sys/stat.h>

#include <cstdio>
#include <ctime>
#include <nlohmann/json.hpp>

#include "core/base/size.h"
#include "core/base/text.h"
#include "tools/common/open_volume.h"
#include "tools/common/output.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

using Json = nlohmann::ordered_json;

struct Arguments {
  std::string device;
  std::optional<std::string> path;
  bool json = false;
};

std::string utc_text(int64_t seconds) {
  const time_t time = seconds;
  tm parts{};
  std::array<char, 64> text{};
  if (gmtime_r(&time, &parts) != nullptr) std::strftime(text.data(), text.size(), "%FT%TZ", &parts);
  return text.data();
}

Json describe_volume(posix::Stack& stack) {
  const format::Label& label = stack.volume->label();
  const format::State& state = stack.volume->state();
  const engine::Usage usage = stack.engine.usage();
  return {{"name", format::text_of(label.name)},
          {"uuid", format_uuid(label.uuid)},
          {"profile", format::profile_name(label.profile)},
          {"format_version", label.version},
          {"compatible_features", label.compatible_features},
          {"read_only_features", label.read_only_features},
          {"incompatible_features", label.incompatible_features},
          {"created", utc_text(label.created_seconds)},
          {"state", state.dirty != 0 ? "dirty" : "clean"},
          {"error", state.error != 0 ? Json(format::text_of(state.error_text)) : Json()},
          {"size_bytes", stack.volume->layout().size_bytes()},
          {"block_bytes", label.block_bytes},
          {"journal_bytes", uint64_t{2} * label.journal_half_blocks * label.block_bytes},
          {"total_blocks", usage.total_blocks},
          {"used_blocks", usage.total_blocks - usage.free_blocks},
          {"free_blocks", usage.free_blocks},
          {"available_bytes", usage.usable_blocks * label.block_bytes},
          {"files", usage.file_count}};
}

posix::Stat find_file(posix::FileSystem& files, const std::string& path) {
  posix::Stat file = files.stat(files.root());
  for (const std::string_view name : split(path, '/')) {
    if (name.empty() || name == ".") continue;
    if (!S_ISDIR(file.attributes.mode)) refuse(ENOTDIR, "{} leads through something that is not a directory", path);
    const auto found = name == ".." ? files.stat(file.attributes.parent) : files.lookup(file.slot, name);
    if (!found) refuse(ENOENT, "it has no file {}", path);
    file = *found;
  }
  return file;
}

uint64_t count_fragments(engine::Engine& engine, SlotNumber slot) {
  uint64_t fragments = 0;
  BlockNumber next = BlockNumber::none;
  for (uint64_t index = 0; index < engine::kEndOfAnyFile;) {
    const engine::Reply reply = engine.execute(
        {.operation = engine::Operation::locate, .slot = slot, .offset_bytes = index * engine.shape().block_bytes});
    if (reply.status != engine::Status::done) break;
    if (reply.extent.first.has_block() && reply.extent.first.block != std::exchange(next, reply.extent.run().end()))
      ++fragments;
    index += reply.extent.count;
  }
  return fragments;
}

Json describe_file(posix::Stack& stack, const std::string& path) {
  const posix::Stat file = find_file(stack.files, path);
  return {{"path", path},
          {"slot", raw(file.slot)},
          {"size_bytes", file.size_bytes},
          {"allocated_bytes", file.allocated_bytes},
          {"fragments", count_fragments(stack.engine, file.slot)}};
}

void print_table(const Json& facts) {
  for (const auto& [key, value] : facts.items()) {
    if (value.is_null()) continue;
    std::string heading = key;
    std::string text = value.is_string() ? value.get<std::string>() : value.dump();
    if (key.ends_with("_bytes")) {
      heading = key == "block_bytes" ? "block size" : key.substr(0, key.rfind('_'));
      text = format_size(value.get<uint64_t>());
    }
    std::ranges::replace(heading, '_', ' ');
    print_line(fmt::format("{:<23}{}", heading + ":", text));
  }
}

int show_info(const Arguments& arguments) {
  const auto device = open_formatted(arguments.device, {.access = device::Access::read_only});
  const Json facts = on_device(arguments.device, [&] {
    posix::Stack stack(*device, {.access = device::Access::read_only});
    return arguments.path ? describe_file(stack, *arguments.path) : describe_volume(stack);
  });
  if (arguments.json) {
    std::puts(facts.dump(2, ' ', true, Json::error_handler_t::replace).c_str());
  } else {
    print_table(facts);
  }
  return 0;
}

}  // namespace

void add_info(Command parent) {
  const auto arguments = std::make_shared<Arguments>();
  Command command = parent.subcommand("info", "Describe a volume that is not mounted, or one of its files",
                                      "hwfs info disk.img --json");
  command.argument("DEVICE", arguments->device, kDeviceHelp);
  command.optional_argument("PATH", arguments->path, "A file on the volume");
  command.flag("--json", arguments->json, "Print one JSON object");
  command.on_run([arguments] { return show_info(*arguments); });
}

}  // namespace hwfs::tools
