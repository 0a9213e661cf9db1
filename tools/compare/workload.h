#pragma once

#include <string>
#include <vector>

#include "tools/compare/settings.h"

namespace hwfs::compare {

// Workloads of one group share a volume, so that the file or the tree is written once in a contender's turn.
enum class Group { file, tree, small, direct, server };

using Arguments = std::vector<std::string>;

// Its commands run in the root of the mount, and find their inputs in the directory above.
struct Workload {
  std::string name;
  std::string description;
  Group group = Group::file;
  bool is_main = false;            // One of the seven that make up the geometric mean.
  std::string needs;               // The workload whose result it starts from.
  std::vector<Arguments> warm_up;  // Not timed.
  Arguments command;
  uint64_t mail_steps = 0;  // Of run_mail, in place of a command.
  int repeats = 1;
  uint64_t fio_bytes = 0;  // What fio must say that it moved.
  uint64_t new_files = 0;  // The most that it keeps, if that grows with the settings.
  bool writes = false;
  // A loop device that goes through the image's cache serves one request at a time, so it is slower for such work.
  bool has_requests_in_flight = false;
  std::string counted_file;  // The file whose fragments are reported.
};

// The inputs, in the workspace.
constexpr std::string_view kArchiveName = "tree.tar";
constexpr std::string_view kRepositoryName = "repository";
constexpr std::string_view kTransactionsName = "transactions.sql";

// In the order in which they run.
std::vector<Workload> all_workloads(const Settings& settings);

}  // namespace hwfs::compare
