#include "device/nand/drive_header.h"

#include "core/base/crc32c.h"
#include "core/base/text.h"

namespace hwfs::device::nand {
namespace {

constexpr uint32_t kMagic = magic_word("HWDF");
constexpr uint32_t kVersion = 1;

// Lines of KEY=VALUE follow it.
struct StoredHeader {
  uint32_t magic;
  uint32_t crc;
  uint32_t version;
  uint32_t text_bytes;
  std::array<char, 16> controller;
};
static_assert(sizeof(StoredHeader) == 32);

}  // namespace

ByteVector encode_drive_header(std::string_view controller, const Parameters& parameters) {
  std::string text;
  for (const Parameter& parameter : parameters) text += fmt::format("{}={}\n", parameter.key, format_value(parameter));
  StoredHeader stored{.version = kVersion, .text_bytes = static_cast<uint32_t>(text.size())};
  controller.copy(stored.controller.data(), stored.controller.size());
  ByteVector bytes(kDriveHeaderBytes);
  store(bytes, 0, stored);
  copy_bytes(text_bytes(text), Bytes(bytes).subspan(sizeof(stored)));
  seal(bytes, kMagic);
  return bytes;
}

bool has_drive_magic(ConstBytes start) {
  return start.size() >= sizeof(StoredHeader) && load<uint32_t>(start) == kMagic;
}

std::string controller_in(ConstBytes start) {
  const auto stored = load<StoredHeader>(start);
  return {stored.controller.begin(), std::ranges::find(stored.controller, '\0')};
}

DriveHeader decode_drive_header(ConstBytes start, const std::string& name) {
  if (!has_drive_magic(start)) {
    refuse(EINVAL, "{} is not a drive file; name one that is, or a new file for mkhwfs to make", name);
  }
  const auto stored = load<StoredHeader>(start);
  if (stored.version > kVersion) {
    refuse(ENOTSUP, "{} is a version {} drive file, and this program knows version {}; use a newer HWFS", name,
           stored.version, kVersion);
  }
  if (start.size() < kDriveHeaderBytes || !is_sealed(start.first(kDriveHeaderBytes), kMagic) ||
      stored.text_bytes > kDriveHeaderBytes - sizeof(stored)) {
    fail_damaged("the header of the drive file {} is damaged; restore the file from a backup", name);
  }
  DriveHeader header{controller_in(start)};
  for (const std::string_view line : split(as_text(start.subspan(sizeof(stored), stored.text_bytes)), '\n')) {
    const size_t equals = line.find('=');
    if (equals == std::string_view::npos) continue;
    header.settings.emplace(line.substr(0, equals), Setting{std::string(line.substr(equals + 1)), name});
  }
  return header;
}

}  // namespace hwfs::device::nand
