// Names: the directory tree and link counts, or a classic volume's one list. It also gives problems their paths.
#include <sys/stat.h>

#include <climits>
#include <ranges>
#include <unordered_set>

#include "core/check/survey.h"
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

  // The start of a very long path is left out.
  std::string of(SlotNumber slot) const {
    size_t length_bytes = 0;
    std::vector<const std::string*> parts;
    for (auto name = names_.find(slot); name != names_.end(); name = names_.find(name->second.directory)) {
      if (length_bytes > PATH_MAX) break;
      length_bytes += parts.emplace_back(&name->second.text)->size() + 1;
    }
    std::string path = length_bytes > PATH_MAX ? "..." : "";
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

class TreeWalk {
 public:
  TreeWalk(Survey& survey, Paths& paths) : survey_(survey), paths_(paths) {
    for (const auto* list : {&survey.report.problems, &survey.report.lost_ranges}) {
      for (const Problem& problem : *list) troubled_.insert(problem.slot);
    }
  }

  void run() {
    const SlotSummary& root = survey_.slots[raw(format::kRootDirectory)];
    if (!root.in_use() || root.type != S_IFDIR || root.parent != format::kRootDirectory ||
        root.orphan == Orphan::unlinked) {
      survey_.add(Fault::directory, {}, "the root directory's slot is not valid");
    }
    for (waiting_ = {format::kRootDirectory}; !waiting_.empty();) {
      const SlotNumber directory = waiting_.back();
      waiting_.pop_back();
      walk_directory(directory);
    }
    for (uint32_t number = raw(survey_.shape.first_file_slot); number < survey_.slots.size(); ++number) {
      if (survey_.slots[number].in_use()) check_references(SlotNumber{number});
    }
  }

 private:
  void walk_directory(SlotNumber directory) {
    const Contents& contents = survey_.directories[directory];
    const size_t problems_before = survey_.report.problems.size();
    std::unordered_set<std::string> names;
    const size_t waiting_before = waiting_.size();
    for (uint64_t index = 0; index < contents.blocks.size(); ++index) {
      survey_.attempt(Fault::directory, directory, [&] {
        const volume::BlockRef block = survey_.volume.read_metadata(contents.blocks[index]);
        const uint64_t base = index * block->bytes.size();
        for (size_t at = 0; at < block->bytes.size() && base + at < contents.length_bytes;
             at += format::kSectionBytes) {
          for (const DirectoryRecord& record :
               format::decode_section(ConstBytes(block->bytes).subspan(at, format::kSectionBytes), base + at)) {
            if (!names.emplace(record.name).second)
              survey_.add(Fault::directory, directory, "it has '{}' twice", record.name);
            follow(directory, record);
          }
        }
      });
    }
    const uint64_t links = 2 + waiting_.size() - waiting_before;
    if (const uint32_t counted = survey_.slots[raw(directory)].link_count;
        survey_.report.problems.size() == problems_before && counted != links) {
      survey_.add(Fault::link_count, directory, "it has {} links, and its slot counts {}", links, counted);
    }
  }

  void follow(SlotNumber directory, const DirectoryRecord& record) {
    const bool exists = record.slot >= survey_.shape.first_file_slot && raw(record.slot) < survey_.slots.size();
    SlotSummary* slot = exists ? &survey_.slots[raw(record.slot)] : nullptr;
    if (slot == nullptr || !slot->in_use() || slot->type != record.type || slot->orphan == Orphan::unlinked) {
      return survey_.add(Fault::directory, directory, "'{}' names slot {}, which holds no such file", record.name,
                         record.slot);
    }
    const bool is_first = slot->references++ == 0;
    if (is_first && (record.type == S_IFDIR || slot->link_count != 1 || troubled_.contains(record.slot))) {
      paths_.add(record.slot, directory, record.name);
    }
    if (record.type != S_IFDIR) return;
    if (!is_first)
      return survey_.add(Fault::directory, directory, "'{}' is a second name for a directory", record.name);
    if (slot->parent != directory) survey_.add(Fault::directory, record.slot, "its slot names the wrong parent");
    waiting_.push_back(record.slot);
  }

  void check_references(SlotNumber number) {
    const SlotSummary& slot = survey_.slots[raw(number)];
    if (slot.references == 0 && slot.orphan != Orphan::unlinked) {
      survey_.add(Fault::unreachable, number, "it is in use, and nothing leads to it");
    } else if (slot.type != 0 && (slot.type != S_IFDIR || slot.references == 0) && slot.link_count != slot.references) {
      survey_.add(Fault::link_count, number, "it has {} links, and its slot counts {}", slot.references,
                  slot.link_count);
    }
  }

  Survey& survey_;
  Paths& paths_;
  std::unordered_set<SlotNumber> troubled_;
  std::vector<SlotNumber> waiting_;
};

void check_classic_names(Survey& survey, Paths& paths) {
  std::ranges::sort(survey.classic_names);
  const format::ShortName* previous = nullptr;
  for (const auto& [name, slot] : survey.classic_names) {
    paths.add(slot, SlotNumber::none, format::text_of(name));
    if (previous != nullptr && *previous == name) survey.add(Fault::directory, slot, "another file has the same name");
    previous = &name;
  }
}

}  // namespace

void check_names(Survey& survey) {
  Paths paths;
  if (survey.shape.is_posix()) {
    TreeWalk(survey, paths).run();
  } else {
    check_classic_names(survey, paths);
  }
  for (auto* list : {&survey.report.problems, &survey.report.lost_ranges}) {
    for (Problem& problem : *list) {
      const bool is_root = survey.shape.is_posix() && problem.slot == format::kRootDirectory;
      problem.path = is_root ? "/" : paths.of(problem.slot);
    }
  }
}

}  // namespace hwfs::check
