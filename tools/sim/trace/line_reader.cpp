#include "tools/sim/trace/line_reader.h"

#include <unicode/ucnv.h>
#include <unicode/unistr.h>

#include "tools/sim/trace/fields.h"

namespace hwfs::sim {
namespace {

constexpr size_t kLongestLineBytes = 8192;

}  // namespace

void LineReader::recognise_encoding(std::string_view& start) {
  if (start.starts_with("PK\x03\x04")) refuse(EINVAL, "it is a zip archive; pipe 'unzip -p' into --trace -");
  if (constexpr size_t kTarMagicOffset = 257; start.find(std::string_view("\0ustar", 6)) == kTarMagicOffset - 1)
    refuse(EINVAL, "it is a tar archive; pipe 'tar -xOf ARCHIVE MEMBER' into --trace -");
  if (start.starts_with("\x07tae")) refuse(EINVAL, "it is blktrace's binary form; pipe 'blkparse' into --trace -");
  UErrorCode status = U_ZERO_ERROR;
  int32_t mark_bytes = 0;
  const char* name =
      ucnv_detectUnicodeSignature(start.data(), static_cast<int32_t>(start.size()), &mark_bytes, &status);
  // Every format starts with ASCII, so without a byte-order mark a zero byte shows UTF-16.
  if (start.size() >= 2 && name == nullptr && (start[0] == '\0') != (start[1] == '\0'))
    name = start[1] == '\0' ? "UTF-16LE" : "UTF-16BE";
  start.remove_prefix(mark_bytes);
  if (name != nullptr && std::string_view(name) != "UTF-8") converter_ = {ucnv_open(name, &status), ucnv_close};
}

bool LineReader::read_more() {
  std::string_view fresh = as_text(chunk_).substr(0, source_(chunk_));
  if (fresh.empty()) return false;
  if (number_ == 1 && text_.empty()) recognise_encoding(fresh);
  std::string decoded;
  if (UErrorCode status = U_ZERO_ERROR; converter_)
    fresh = icu::UnicodeString(fresh.data(), static_cast<int32_t>(fresh.size()), converter_.get(), status)
                .toUTF8String(decoded);
  text_.erase(0, std::exchange(used_, 0));
  if (!after_return_ && fresh.find('\r') == std::string_view::npos) {
    text_ += fresh;
    return true;
  }
  for (const char letter : fresh) {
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
