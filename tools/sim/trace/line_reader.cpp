#include "tools/sim/trace/line_reader.h"

#include <array>
#include <utility>

#include "core/base/error.h"
#include "tools/sim/trace/fields.h"

namespace hwfs::sim {
namespace {

using namespace std::string_view_literals;

constexpr size_t kChunkBytes = 65536;
constexpr size_t kLongestLineBytes = 8192;

void refuse_other_contents(std::string_view start) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 5> kCompressed = {
      {{"\x1F\x8B", "zcat"},
       {"BZh", "bzcat"},
       {"\xFD\x37zXZ", "xzcat"},
       {"\x28\xB5\x2F\xFD", "zstdcat"},
       {"PK\x03\x04", "unzip -p"}}};
  for (const auto& [magic, program] : kCompressed) {
    if (start.starts_with(magic)) refuse(EINVAL, "it is compressed; pipe it through '{}' into --trace -", program);
  }
  if (start.starts_with("\x07tae")) refuse(EINVAL, "it is blktrace's binary form; pipe 'blkparse' into --trace -");
  if (start.starts_with("\xFF\xFE\0\0"sv) || start.starts_with("\0\0\xFE\xFF"sv)) {
    refuse(EINVAL, "it is UTF-32; save it as UTF-8");
  }
}

}  // namespace

// Every format starts with ASCII, so without a mark a zero byte gives UTF-16 away.
void LineReader::recognise_encoding(std::string_view& start) {
  refuse_other_contents(start);
  encoding_ = Encoding::bytes;
  if (start.starts_with("\xEF\xBB\xBF")) return start.remove_prefix(3);
  if (start.size() < 2) return;
  if (start.starts_with("\xFF\xFE") || start.starts_with("\xFE\xFF")) {
    encoding_ = start[0] == '\xFF' ? Encoding::utf16_little : Encoding::utf16_big;
    start.remove_prefix(2);
  } else if ((start[0] == '\0') != (start[1] == '\0')) {
    encoding_ = start[1] == '\0' ? Encoding::utf16_little : Encoding::utf16_big;
  }
}

bool LineReader::read_more() {
  std::string chunk(kChunkBytes, '\0');
  input_.read(chunk.data(), kChunkBytes);
  if (input_.bad()) refuse(EIO, "it cannot be read: {}", errno_text(errno));
  std::string_view fresh(chunk.data(), input_.gcount());
  if (fresh.empty()) return false;
  if (encoding_ == Encoding::unknown) recognise_encoding(fresh);
  text_.erase(0, std::exchange(used_, 0));
  if (encoding_ == Encoding::bytes && !after_return_ && fresh.find('\r') == std::string_view::npos) {
    text_ += fresh;
    return true;
  }
  const size_t unit_bytes = encoding_ == Encoding::bytes ? 1 : 2;
  const size_t low = encoding_ == Encoding::utf16_big ? 1 : 0;
  for (; fresh.size() >= unit_bytes; fresh.remove_prefix(unit_bytes)) {
    // Only names can hold more than ASCII, and nothing depends on how they are spelt.
    const char letter = unit_bytes == 2 && fresh[1 - low] != '\0' ? '?' : fresh[low];
    if (!std::exchange(after_return_, letter == '\r') || letter != '\n') text_ += letter == '\r' ? '\n' : letter;
  }
  return true;
}

std::optional<std::string_view> LineReader::next() {
  ++number_;
  size_t end = text_.find('\n', used_);
  while (end == std::string::npos && text_.size() - used_ <= kLongestLineBytes && read_more()) {
    end = text_.find('\n', used_);
  }
  if (used_ == text_.size()) return std::nullopt;
  const std::string_view line = std::string_view(text_).substr(used_, end - used_);
  used_ = std::min(used_ + line.size() + 1, text_.size());
  if (line.size() > kLongestLineBytes || line.find('\0') != std::string_view::npos) {
    refuse(EINVAL, "this is not a line of text; give a trace in one of the formats that 'hwfs sim --help' lists");
  }
  return trimmed(line);
}

}  // namespace hwfs::sim
