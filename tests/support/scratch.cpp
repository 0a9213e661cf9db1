#include "tests/support/scratch.h"

#include <fstream>
#include <sstream>

#include "device/base/error.h"

namespace hwfs::test {

Scratch::Scratch() {
  std::string pattern = std::filesystem::canonical(std::filesystem::temp_directory_path()) / "hwfs-test-XXXXXX";
  require(mkdtemp(pattern.data()) != nullptr);
  directory_ = pattern;
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(directory_, ignored);
}

std::string read_file(const std::string& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) refuse(errno, "cannot read {}", path);
  std::ostringstream contents;
  contents << file.rdbuf();
  return contents.str();
}

void write_file(const std::string& path, const std::string& contents) {
  if (!(std::ofstream(path, std::ios::binary) << contents << std::flush)) refuse(errno, "cannot write {}", path);
}

}  // namespace hwfs::test
