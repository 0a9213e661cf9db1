#include "device/nand/drive_header.h"

#include "device/base/crc32c.h"
#include "device/base/text.h"

namespace hwfs::device::nand {
namespace {

constexpr uint32_t kMagic = magic_word("HWDF");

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
  const StoredHeader stored{.version = kDriveVersion,
                            .text_bytes = static_cast<uint32_t>(text.size()),
                            .controller = text_field<16>(controller)};
  ByteVector bytes(kDriveHeaderBytes);
  store(bytes, 0, stored);
  copy_bytes(text_bytes(text), Bytes(bytes).subspan(sizeof(stored)));
  seal(bytes, kMagic);
  return bytes;
}

bool has_drive_magic(ConstBytes start) {
  return start.size() >= sizeof(StoredHeader) && load<uint32_t>(start) == kMagic;
}

bool is_whole_drive_header(ConstBytes start) {
  return start.size() >= kDriveHeaderBytes && is_sealed(start.first(kDriveHeaderBytes), kMagic);
}

uint32_t drive_version_in(ConstBytes start) { return load<StoredHeader>(start).version; }

ByteVector with_drive_version(ByteVector header, uint32_t version) {
  store(header, offsetof(StoredHeader, version), version);
  seal(header, kMagic);
  return header;
}

std::string controller_in(ConstBytes start) { return std::string(field_text(load<StoredHeader>(start).controller)); }

DriveHeader decode_drive_header(ConstBytes start, const std::string& name) {
  if (!has_drive_magic(start)) {
    refuse(EINVAL, "{} is not a drive file; check the path, and the kind of device before it", name);
  }
  const auto stored = load<StoredHeader>(start);
  if (stored.version > kDriveVersion) {
    refuse(ENOTSUP, "{} is a version {} drive file, and this program knows version {}; use a newer HWFS", name,
           stored.version, kDriveVersion);
  }
  if (!is_whole_drive_header(start) || stored.text_bytes > kDriveHeaderBytes - sizeof(stored)) {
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
