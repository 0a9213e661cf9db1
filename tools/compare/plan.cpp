#include "tools/compare/plan.h"

#include <unistd.h>

#include <filesystem>
#include <set>

#include "device/base/size.h"

namespace hwfs::compare {
namespace {

namespace fs = std::filesystem;

void check_amounts(const Settings& settings) {
  if (settings.rounds == 0) refuse(EINVAL, "--rounds must be at least 1");
  if (settings.transactions == 0) refuse(EINVAL, "--transactions must be at least 1");
  if (settings.file_bytes < 4 * kMiB || settings.file_bytes > 1024 * kTiB || settings.file_bytes % kMiB != 0) {
    refuse(EINVAL, "--size must be a whole number of MiB from 4M to 1P, such as 256M or 1G");
  }
}

// The items that `names` picks, in their own order; all of them if it is empty.
template <class Item>
std::vector<Item> pick(std::vector<Item> items, const std::vector<std::string>& names, std::string_view kind) {
  std::string known;
  for (const Item& item : items) known += (known.empty() ? "" : ", ") + item.name;
  for (const std::string& name : names) {
    if (std::ranges::count(items, name, &Item::name) == 0) {
      refuse(EINVAL, "there is no {} named '{}'; choose from {}", kind, name, known);
    }
  }
  std::erase_if(items, [&](const Item& item) { return !names.empty() && std::ranges::count(names, item.name) == 0; });
  return items;
}

std::vector<Contender> chosen_contenders(const Settings& settings) {
  std::vector<Contender> known = built_in_contenders();
  std::vector<std::string> names = settings.contenders;
  for (const Contender& added : settings.added) {
    if (added.name.empty() || std::ranges::count(known, added.name, &Contender::name) != 0) {
      refuse(EINVAL, "'{}' cannot name an added contender; give it a name of its own", added.name);
    }
    known.push_back(added);
    if (!names.empty()) names.push_back(added.name);
  }
  return pick(known, names, "contender");
}

std::vector<Workload> chosen_workloads(const std::vector<Workload>& all, std::vector<std::string> names) {
  if (std::erase(names, "main") != 0) {
    for (const Workload& workload : all) {
      if (workload.is_main) names.push_back(workload.name);
    }
  }
  return pick(all, names, "workload");
}

std::optional<std::string> obstacle(const Contender& contender, const Toolbox& toolbox) {
  if (contender.needs_root && geteuid() != 0) return "only root can mount it";
  for (const std::string& program : contender.programs) {
    if (!toolbox.find(program)) return program + " is not installed";
  }
  return std::nullopt;
}

std::optional<std::string> obstacle(const Workload& workload, const Settings& settings, const Toolbox& toolbox) {
  if (workload.command.empty()) return std::nullopt;
  if (!toolbox.find(workload.command[0])) return workload.command[0] + " is not installed";
  if (workload.group == Group::tree && !settings.tree && !fs::is_directory(kDefaultTree)) {
    return fmt::format("{} is missing; install Boost's headers (libboost-dev), or name another --tree", kDefaultTree);
  }
  return std::nullopt;
}

Tree scan_tree(const std::string& path, const std::string& scratch) try {
  Tree tree{.path = fs::canonical(path)};
  if ((fs::weakly_canonical(fs::absolute(scratch)) / "").string().starts_with((fs::path(tree.path) / "").string())) {
    refuse(EINVAL, "the tree {} holds the scratch directory; choose another --scratch", path);
  }
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(tree.path)) {
    ++tree.entries;
    if (!entry.is_symlink() && entry.is_regular_file()) tree.size_bytes += entry.file_size();
  }
  return tree;
} catch (const fs::filesystem_error& error) {
  refuse(error.code().value(), "cannot read the tree '{}': {}; name a readable directory with --tree", path,
         error.code().message());
}

std::vector<Workload> with_preparations(std::vector<Workload> all, const std::vector<std::string>& reported) {
  std::set<std::string> needed(reported.begin(), reported.end());
  for (const Workload& workload : std::vector(all.rbegin(), all.rend())) {
    if (needed.contains(workload.name)) needed.insert(workload.needs);
  }
  std::erase_if(all, [&](const Workload& workload) { return !needed.contains(workload.name); });
  return all;
}

// An image has room for its contents twice over, so that no contender is measured nearly full.
void size_up(Plan& plan, const Settings& settings) {
  constexpr uint64_t kOverheadBytes = 256 * kMiB;
  constexpr uint64_t kBytesPerEntry = 8 * kKiB;  // Doubled, it is what mke2fs wants for each inode.
  uint64_t contents_bytes = 0;
  for (const Workload& workload : plan.workloads) {
    if (workload.group == Group::tree && !plan.tree) {
      plan.tree = scan_tree(settings.tree.value_or(std::string(kDefaultTree)), settings.scratch);
    }
    contents_bytes = std::max(contents_bytes, workload.group == Group::file ? settings.file_bytes : workload.fio_bytes);
    contents_bytes = std::max(contents_bytes, workload.new_files * kBytesPerEntry);
  }
  const uint64_t tree_bytes = plan.tree ? plan.tree->size_bytes + plan.tree->entries * kBytesPerEntry : 0;
  plan.image_bytes = round_up(2 * std::max(contents_bytes, tree_bytes) + kOverheadBytes, kMiB);
  plan.input_bytes = tree_bytes * (plan.reports("git-status") ? 2 : 1) + kMiB;
}

}  // namespace

Plan make_plan(const Settings& settings, const Toolbox& toolbox) {
  check_amounts(settings);
  Plan plan;
  const auto admit = [&plan](const std::string& name, const std::optional<std::string>& reason) {
    if (reason) plan.skipped.push_back({name, *reason});
    return !reason;
  };
  const auto insist = [&plan](bool any_left) {
    if (any_left) return;
    refuse(ENOENT, "nothing is left to compare; {}: {}", plan.skipped.back().name, plan.skipped.back().reason);
  };

  for (const Contender& contender : chosen_contenders(settings)) {
    if (admit(contender.name, obstacle(contender, toolbox))) plan.contenders.push_back(contender);
  }
  insist(!plan.contenders.empty());
  const std::vector<Workload> all = all_workloads(settings);
  for (const Workload& workload : chosen_workloads(all, settings.workloads)) {
    if (admit(workload.name, obstacle(workload, settings, toolbox))) plan.reported.push_back(workload.name);
  }
  insist(!plan.reported.empty());
  plan.workloads = with_preparations(all, plan.reported);
  size_up(plan, settings);
  return plan;
}

}  // namespace hwfs::compare
