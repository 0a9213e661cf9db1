// hwfs search: counts words in a file of a mount, through the command file beside it.
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <cstdio>
#include <filesystem>
#include <set>

#include "core/cli/command_client.h"
#include "core/cli/json.h"
#include "core/cli/output.h"
#include "core/query/fields.h"
#include "core/query/instruction.h"
#include "core/query/result.h"
#include "device/base/size.h"
#include "device/base/text.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

using query::Instruction;

struct SearchArguments {
  std::string file;
  std::vector<std::string> words;
  std::optional<std::string> offset, length, positions;
  bool json = false;
};

Instruction instruction_without_words(const SearchArguments& arguments, const std::string& name) {
  Instruction instruction{.operation = "search", .file = name};
  if (arguments.offset) instruction.offset_bytes = parse_size(*arguments.offset);
  if (arguments.length) instruction.length_bytes = parse_size(*arguments.length);
  if (arguments.positions) {
    instruction.positions = parse_number(*arguments.positions, query::kMostPositions, "--positions");
  }
  return instruction;
}

// Each word once, in as few instructions as hold them.
std::vector<Instruction> share_out(const std::vector<std::string>& words, const Instruction& blank) {
  std::vector<Instruction> instructions;
  std::set<std::string_view> seen;
  size_t room_bytes = 0;
  for (const std::string& word : words) {
    query::check_word(word);
    if (!seen.insert(word).second) continue;
    const size_t field_bytes = std::string_view(" word=").size() + query::escape(word).size();
    if (field_bytes > room_bytes || (instructions.back().words.size() + 1) * blank.positions > query::kMostPositions) {
      instructions.push_back(blank);
      room_bytes = query::kLongestInstructionBytes - format_instruction(blank).size();
    }
    instructions.back().words.push_back(word);
    room_bytes -= field_bytes;
  }
  return instructions;
}

// Links are followed here, with the user's own rights, since the daemon follows none.
query::Result search(const SearchArguments& arguments) {
  std::error_code error;
  const std::filesystem::path path = std::filesystem::canonical(arguments.file, error);
  struct statx status{};
  if (!error && statx(AT_FDCWD, path.c_str(), 0, STATX_TYPE, &status) != 0)
    error.assign(errno, std::generic_category());
  if (error) refuse(error.value(), "cannot search {}: {}", arguments.file, error.message());
  if (!S_ISREG(status.stx_mode)) refuse(EINVAL, "{} is not a regular file; name one", arguments.file);
  CommandClient client(path.parent_path(), arguments.file);
  // The daemon would search the file that the mount covers. Linux before 5.8 does not mark a mount's root.
  if ((status.stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0 ||
      client.device() != makedev(status.stx_dev_major, status.stx_dev_minor)) {
    refuse(EXDEV, "{} is mounted from elsewhere; name it where it is stored", arguments.file);
  }

  query::Result whole;
  for (const Instruction& part : share_out(arguments.words, instruction_without_words(arguments, path.filename()))) {
    query::Result result = query::parse_result(client.ask(format_instruction(part)));
    std::ranges::move(result.words, std::back_inserter(whole.words));
    result.progress.seconds += whole.progress.seconds;
    whole.progress = result.progress;
  }
  return whole;
}

// JSON can hold only UTF-8.
std::string json_key(const std::string& bytes) {
  return parse_json(json_line(bytes)) == bytes ? bytes : printable(bytes);
}

void print_json(const query::Result& result) {
  std::map<std::string, Json> counts, positions;
  for (const query::WordResult& word : result.words) {
    const std::string key = json_key(word.word);
    counts[key] = word.count;
    positions[key] = word.positions;
  }
  const Json report = {{"bytes", result.progress.scanned_bytes},
                       {"counts", counts},
                       {"done", result.progress.done},
                       {"positions", positions},
                       {"seconds", result.progress.seconds}};
  std::puts(indented_json(report).c_str());
}

void print_counts(const query::Result& result) {
  const uint64_t greatest = std::ranges::max(result.words, {}, &query::WordResult::count).count;
  const size_t count_width = std::to_string(greatest).size();
  for (const query::WordResult& word : result.words) {
    const std::string places =
        fmt::format("  at {}{}", fmt::join(word.positions, ", "), word.count > word.positions.size() ? ", ..." : "");
    print_line(fmt::format("{:>{}}  {}{}", word.count, count_width, word.word, word.positions.empty() ? "" : places));
  }
}

}  // namespace

void add_search(Command parent) {
  const auto arguments = std::make_shared<SearchArguments>();
  Command command = parent.subcommand("search", "Count words in a file of a mount, beside its data",
                                      "hwfs search ~/mnt/log error 'disk full'");
  command.argument("FILE", arguments->file, "A file of a mount");
  command.arguments("WORD", arguments->words, "Literal bytes, matched anywhere; put -- before any that starts with -");
  command.option("--offset", "SIZE", arguments->offset, "Where to start (default: 0)");
  command.option("--length", "SIZE", arguments->length, "How much to search (default: to the end)");
  command.option("--positions", "N", arguments->positions, "How many of each word's positions to give (default: 4)");
  command.flag("--json", arguments->json, "Print one JSON object");
  command.on_run([arguments] {
    const query::Result result = search(*arguments);
    arguments->json ? print_json(result) : print_counts(result);
    return 0;
  });
}

}  // namespace hwfs::tools
