// hwfs info: what a volume is, or where one of its files lies.
#include <cstdio>
#include <nlohmann/json.hpp>

#include "core/base/size.h"
#include "core/base/text.h"
#include "tools/common/open_volume.h"
#include "tools/common/output.h"
#include "tools/files/job.h"
#include "tools/files/paths.h"
#include "tools/files/placement.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

using Json = nlohmann::ordered_json;

struct Arguments {
  std::string device;
  std::optional<std::string> path;
  bool json = false;
};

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
          {"created", format_utc(label.created_seconds)},
          {"state", state.dirty != 0 ? "dirty" : "clean"},
          {"error", state.error != 0 ? Json(format::text_of(state.error_text)) : Json()},
          {"size_bytes", stack.volume->layout().size_bytes()},
          {"largest_size_bytes", format::Layout::largest_size_bytes(label)},
          {"block_bytes", label.block_bytes},
          {"journal_bytes", uint64_t{2} * stack.volume->layout().longest_body_blocks() * label.block_bytes},
          {"superblock_blocks", label.superblock_blocks},
          {"total_blocks", usage.total_blocks},
          {"used_blocks", usage.total_blocks - usage.free_blocks},
          {"free_blocks", usage.free_blocks},
          {"reserved_blocks", usage.free_blocks - usage.usable_blocks},
          {"available_bytes", usage.usable_blocks * label.block_bytes},
          {"files", usage.file_count}};
}

// The rest of a damaged volume's description is still worth having.
void add_fragmentation(Json& facts, posix::Stack& stack, Job& job) {
  try {
    const Fragmentation found = measure_fragmentation(
        stack, [&](uint64_t done_slots, uint64_t slots) { job.bar().show("reading", done_slots, slots); });
    facts.update({{"files_with_data", found.files_with_data},
                  {"fragmented_files", found.fragmented_files},
                  {"fragments", found.fragments},
                  {"free_runs", found.free_runs},
                  {"longest_free_run_bytes", found.longest_free_blocks * stack.engine.shape().block_bytes}});
  } catch (const Error& error) {
    job.note_failure("fragmentation", error);
  }
}

Json describe_chain(volume::Volume& volume, BlockNumber first) {
  Json blocks = Json::array();
  for (const BlockNumber block : chain_from(volume, first)) blocks.push_back(raw(block));
  return blocks;
}

Json describe_run(const FileRun& run, const format::Layout& layout) {
  const format::Pointer& first = run.extent.first;
  const bool is_lost = first.is_lost();
  return {{"file_block", run.file_block},
          {"blocks", run.extent.count},
          {"first_block", is_lost ? Json() : Json(raw(first.block))},
          {"volume_offset_bytes", is_lost ? Json() : Json(layout.offset_bytes(layout.homes_of(first.block).home))},
          {"state", is_lost              ? "lost"
                    : first.is_written() ? "written"
                                         : "preallocated"}};
}

Json describe_file(posix::Stack& stack, const std::string& path) {
  const posix::Stat file = find_file(stack.files, path, LastLink::keep);
  const format::Slot slot =
      stack.engine.execute({.operation = engine::Operation::inspect, .slot = file.slot}).file.slot;
  const std::vector<FileRun> runs = runs_of(stack, file.slot);
  Json facts = {{"path", path},
                {"type", type_name(file.attributes.mode).word},
                {"slot", raw(file.slot)},
                {"generation", file.generation},
                {"attribute_slot", slot.attribute_file == SlotNumber::none ? Json() : Json(raw(slot.attribute_file))},
                {"size_bytes", file.size_bytes},
                {"allocated_bytes", file.allocated_bytes},
                {"inode_blocks", describe_chain(*stack.volume, slot.root_inode)},
                {"double_indirect_blocks", describe_chain(*stack.volume, slot.root_double_indirect)},
                {"fragments", count_fragments(runs)},
                {"runs", Json::array()}};
  for (const FileRun& run : runs) facts["runs"].push_back(describe_run(run, stack.volume->layout()));
  return facts;
}

std::string text_of(const Json& value) {
  if (value.is_string()) return value.get<std::string>();
  if (value.is_null() || value.empty()) return "none";
  if (!value.is_array()) return value.dump();
  std::string list;
  for (const Json& item : value) list += (list.empty() ? "" : " ") + item.dump();
  return list;
}

void print_runs(const Json& runs) {
  const auto print_row = [](const std::vector<std::string>& cells) {
    print_line(fmt::format("{:>12} {:>10} {:>12} {:>16}  {}", cells[0], cells[1], cells[2], cells[3], cells[4]));
  };
  print_line("runs:");
  print_row({"file block", "blocks", "first block", "volume offset", "state"});
  for (const Json& run : runs) {
    std::vector<std::string> cells;
    for (const Json& value : run) cells.push_back(text_of(value));
    print_row(cells);
  }
}

void print_table(const Json& facts) {
  for (const auto& [key, value] : facts.items()) {
    if (value.is_null()) continue;
    if (key == "runs" && !value.empty()) return print_runs(value);
    std::string heading = key;
    std::string text = text_of(value);
    if (key.ends_with("_bytes")) {
      heading = key == "block_bytes" ? "block size" : key.substr(0, key.rfind('_'));
      text = format_size(value.get<uint64_t>());
    }
    std::ranges::replace(heading, '_', ' ');
    print_line(fmt::format("{:<24}{}", heading + ":", text));
  }
}

int show_info(const Arguments& arguments) {
  Job job("hwfs", arguments.device);
  Json facts;
  const int status = job.on_volume(device::Access::read_only, [&](posix::Stack& stack) {
    facts = arguments.path ? describe_file(stack, *arguments.path) : describe_volume(stack);
    if (!arguments.path) add_fragmentation(facts, stack, job);
  });
  if (arguments.json) {
    std::puts(facts.dump(2, ' ', true, Json::error_handler_t::replace).c_str());
  } else {
    print_table(facts);
  }
  return status;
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
