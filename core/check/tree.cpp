// Names: the directory tree and link counts, or a classic volume's one list. It also gives problems their paths.
#include <sys/stat.h>

#include <climits>
#include <ranges>
#include <unordered_set>

#include "core/check/checker.h"
#include "core/format/directory.h"

namespace hwfs::check {
namespace {

using format::DirectoryRecord;
using format::Orphan;

// Each file's first name, from which its path can be put together.
class Paths {
 public:
  void add(SlotNumber slot, SlotNumber directory, std::string_view name) {
    names_.emplace(slot, Name{directory, std::string(name)});
  }

  // The start of a very long path is left out. One that does not reach the root starts with a slot, as in "#12/a".
  std::string of(SlotNumber slot) const {
    size_t length_bytes = 0;
    std::vector<const std::string*> parts;
    for (auto name = names_.find(slot); name != names_.end(); name = names_.find(slot = name->second.directory)) {
      if (length_bytes > PATH_MAX) break;
      length_bytes += parts.emplace_back(&name->second.text)->size() + 1;
    }
    std::string path = length_bytes > PATH_MAX ? "..." : "";
    if (path.empty() && !parts.empty() && slot > format::kRootDirectory) path = fmt::format("#{}", slot);
    for (const std::string* part : std::views::reverse(parts)) path.append("/").append(*part);
    return path;
  }

 private:
  struct Name {
    SlotNumber directory;
    std::string text;
  };
  std::unordered_map<SlotNumber, Name> names_;
};

std::array<std::vector<Problem>*, 4> lists_of(Report& report) {
  return {&report.problems, &report.lost_ranges, &report.losses, &report.unverified};
}

class DirectoryPass {
 public:
  DirectoryPass(Checker& checker, Paths& paths) : checker_(checker), paths_(paths) {
    for (const auto* list : lists_of(checker.report)) {
      for (const Problem& problem : *list) with_problems_.insert(problem.slot);
    }
  }

  void run() {
    const SlotSummary& root = checker_.slots[raw(format::kRootDirectory)];
    if (!root.in_use() || root.type != S_IFDIR || root.parent != format::kRootDirectory ||
        root.orphan == Orphan::unlinked) {
      checker_.add(Fault::directory, {}, "the root directory's slot is not valid");
    }
    walk_from(format::kRootDirectory);
    walk_nameless_directories();
    for (uint32_t number = raw(checker_.shape.first_file_slot); number < checker_.slots.size(); ++number) {
      if (checker_.slots[number].in_use()) check_references(SlotNumber{number});
    }
  }

 private:
  void walk_from(SlotNumber top) {
    for (waiting_ = {top}; !waiting_.empty();) {
      const SlotNumber directory = waiting_.back();
      waiting_.pop_back();
      walk_directory(directory);
    }
  }

  // Starts at the topmost unreachable directory, so that its descendants are not reported too.
  void walk_nameless_directories() {
    const auto is_nameless = [&](SlotNumber number) {
      if (number < checker_.shape.first_file_slot || raw(number) >= checker_.slots.size()) return false;
      const SlotSummary& slot = checker_.slots[raw(number)];
      return slot.in_use() && slot.type == S_IFDIR && slot.references == 0 && slot.orphan != Orphan::unlinked;
    };
    std::vector<bool> climbed(checker_.slots.size());
    for (uint32_t start = 0; start < checker_.slots.size(); ++start) {
      std::vector<SlotNumber> line;
      for (SlotNumber number{start}; is_nameless(number) && !climbed[raw(number)];
           number = checker_.slots[raw(number)].parent)
        climbed[raw(line.emplace_back(number))] = true;
      for (const SlotNumber top : std::views::reverse(line)) {
        if (!is_nameless(top)) continue;
        check_references(top);
        checker_.slots[raw(top)].references = 1;
        walk_from(top);
      }
    }
  }

  void walk_directory(SlotNumber directory) {
    const Contents& contents = checker_.directories[directory];
    const size_t problems_before = checker_.report.problems.size();
    std::unordered_set<std::string> names;
    const size_t waiting_before = waiting_.size();
    for (uint64_t index = 0; index < contents.blocks.size(); ++index) {
      const bool is_whole = checker_.attempt(Fault::directory, directory, [&] {
        const volume::BlockRef block = checker_.read(contents.blocks[index]);
        const uint64_t base = index * block->bytes.size();
        for (size_t at = 0; at < block->bytes.size() && base + at < contents.length_bytes;
             at += format::kSectionBytes) {
          for (const DirectoryRecord& record :
               format::decode_section(ConstBytes(block->bytes).subspan(at, format::kSectionBytes), base + at)) {
            if (!names.emplace(record.name).second)
              checker_.add(Fault::directory, directory, "it has '{}' twice", record.name);
            follow(directory, record);
          }
        }
      });
      if (!is_whole) checker_.lose(kLostNames);
    }
    const uint64_t links = 2 + waiting_.size() - waiting_before;
    if (const uint32_t counted = checker_.slots[raw(directory)].link_count;
        checker_.report.problems.size() == problems_before && counted != links) {
      checker_.add(Fault::link_count, directory, "it has {} links, and its slot counts {}", links, counted);
    }
  }

  void follow(SlotNumber directory, const DirectoryRecord& record) {
    const bool exists = record.slot >= checker_.shape.first_file_slot && raw(record.slot) < checker_.slots.size();
    SlotSummary* slot = exists ? &checker_.slots[raw(record.slot)] : nullptr;
    if (slot == nullptr || !slot->in_use() || slot->type != record.type || slot->orphan == Orphan::unlinked) {
      checker_.add(Fault::directory, directory, "'{}' names slot {}, which holds no such file", record.name,
                   record.slot);
      return checker_.lose(kLostFile, record.name);
    }
    const bool is_first = slot->references++ == 0;
    if (is_first && (record.type == S_IFDIR || slot->link_count != 1 || with_problems_.contains(record.slot))) {
      paths_.add(record.slot, directory, record.name);
    }
    if (record.type != S_IFDIR) return;
    if (!is_first)
      return checker_.add(Fault::directory, directory, "'{}' is a second name for a directory", record.name);
    if (slot->parent != directory) checker_.add(Fault::directory, record.slot, "its slot names the wrong parent");
    waiting_.push_back(record.slot);
  }

  void check_references(SlotNumber number) {
    const SlotSummary& slot = checker_.slots[raw(number)];
    if (slot.references == 0 && slot.orphan != Orphan::unlinked) {
      checker_.add(Fault::unreachable, number, "it is in use, and nothing leads to it");
    } else if (slot.type != 0 && (slot.type != S_IFDIR || slot.references == 0) && slot.link_count != slot.references) {
      checker_.add(Fault::link_count, number, "it has {} links, and its slot counts {}", slot.references,
                   slot.link_count);
    }
  }

  Checker& checker_;
  Paths& paths_;
  std::unordered_set<SlotNumber> with_problems_;
  std::vector<SlotNumber> waiting_;
};

void check_classic_names(Checker& checker, Paths& paths) {
  std::ranges::sort(checker.classic_names);
  const format::ShortName* previous = nullptr;
  for (const auto& [name, slot] : checker.classic_names) {
    paths.add(slot, SlotNumber::none, field_text(name));
    if (previous != nullptr && *previous == name) checker.add(Fault::directory, slot, "another file has the same name");
    previous = &name;
  }
}

}  // namespace

void check_names(Checker& checker) {
  Paths paths;
  if (checker.shape.has_tree) {
    DirectoryPass(checker, paths).run();
  } else {
    check_classic_names(checker, paths);
  }
  for (auto* list : lists_of(checker.report)) {
    for (Problem& problem : *list) {
      const bool is_root = checker.shape.is_root(problem.slot);
      if (problem.slot != SlotNumber::none) problem.path = is_root ? "/" : paths.of(problem.slot);
      if (problem.name.empty()) continue;
      if (problem.path.empty()) problem.path = fmt::format("#{}", problem.slot);
      problem.path += (is_root ? "" : "/") + problem.name;
    }
  }
}

}  // namespace hwfs::check
