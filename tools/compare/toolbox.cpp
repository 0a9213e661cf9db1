#include "tools/compare/toolbox.h"

#include <unistd.h>

#include <filesystem>

#include "device/base/text.h"

namespace hwfs::compare {

Toolbox::Toolbox(const std::string& hwfs_directory) : hwfs_directory_(hwfs_directory) {
  const char* path = std::getenv("PATH");
  search_path_ = fmt::format("{}:/usr/local/sbin:/usr/sbin:/sbin", path != nullptr ? path : "/usr/bin:/bin");
}

std::optional<std::string> Toolbox::find(const std::string& program) const {
  std::vector<std::string_view> directories = split(search_path_, ':');
  directories.insert(directories.begin(), hwfs_directory_);
  for (const std::filesystem::path directory : directories) {
    std::error_code ignored;
    std::string path = std::filesystem::absolute(directory / program, ignored);
    if (std::filesystem::is_regular_file(path, ignored) && access(path.c_str(), X_OK) == 0) return path;
  }
  return std::nullopt;
}

Invocation Toolbox::isolated(std::vector<std::string> arguments, const std::string& directory) const {
  const std::optional<std::string> program = find(arguments.at(0));
  if (!program) refuse(ENOENT, "{} is not installed", arguments[0]);
  arguments[0] = *program;
  return {std::move(arguments), {"PATH=" + search_path_, "LC_ALL=C", "GIT_CONFIG_NOSYSTEM=1"}, directory};
}

Invocation Toolbox::shell(const std::string& command, const std::string& image, const std::string& mount_point) const {
  std::vector<std::string> environment = {"PATH=" + search_path_, "IMAGE=" + image, "DIR=" + mount_point,
                                          "HWFS_BIN=" + hwfs_directory_};
  const std::vector<std::string> ours = environment;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string setting = *entry;
    const std::string name = setting.substr(0, setting.find('=')) + "=";
    if (std::ranges::none_of(ours, [&](const std::string& set) { return set.starts_with(name); })) {
      environment.push_back(setting);
    }
  }
  return {{"/bin/sh", "-c", command}, environment};
}

}  // namespace hwfs::compare
