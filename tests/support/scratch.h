#pragma once

#include <filesystem>
#include <string>

namespace hwfs::test {

// A new directory that goes, with all in it, when this object does.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  const std::filesystem::path& directory() const { return directory_; }
  std::string path(const std::string& name) const { return directory_ / name; }

  // The text, with each @ replaced by the directory and a slash.
  std::string expand(std::string_view text) const {
    std::string expanded;
    for (const char letter : text) expanded += letter == '@' ? path("") : std::string(1, letter);
    return expanded;
  }

 private:
  std::filesystem::path directory_;
};

std::string read_file(const std::string& path);
void write_file(const std::string& path, const std::string& contents);

}  // namespace hwfs::test
