#include "tools/files/tar/pax.h"

#include "device/base/parse.h"

namespace hwfs::tools::tar {
namespace {

constexpr std::string_view kXattrPrefix = "SCHILY.xattr.";
constexpr std::string_view kBase64XattrPrefix = "LIBARCHIVE.xattr.";
constexpr std::string_view kBlanks = " \t";

[[noreturn]] void refuse_value(std::string_view what, std::string_view text) {
  refuse(EINVAL, "the archive gives '{:.40}' for {}, which is not valid; make it again", text, what);
}

// A record is "LENGTH KEY=VALUE\n", where LENGTH counts all of it.
std::pair<std::string_view, std::string_view> take_record(std::string_view& header) {
  size_t length = 0;
  const char* digits = header.begin() + std::min(header.find_first_not_of(kBlanks), header.size());
  const size_t blank = std::from_chars(digits, header.end(), length).ptr - header.begin();
  const std::string_view record = header.substr(0, length);
  const size_t key = record.find_first_not_of(kBlanks, blank);
  const size_t equals = record.find('=', key);
  if (length > header.size() || key == blank || equals == std::string_view::npos || !record.ends_with('\n'))
    refuse_value("a record of a pax header", header);
  header.remove_prefix(length);
  return {record.substr(key, equals - key), record.substr(equals + 1, length - equals - 2)};
}

// GNU tar escapes only '%' and '=', and leaves any other %XX as it is. libarchive escapes more.
std::string unescape_name(std::string_view name, bool is_libarchives) {
  return percent_decode(name, [&](std::string_view rest) {
    return is_libarchives || rest.starts_with("%25") || rest.starts_with("%3D") ? escaped_byte(rest) : std::nullopt;
  });
}

std::string decode_base64(std::string_view text) {
  constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string bytes;
  uint32_t bits = 0;
  int bit_count = 0;
  for (const char letter : text) {
    const size_t digit = kDigits.find(letter);
    if (digit == std::string_view::npos) continue;
    bits = bits << 6 | digit;
    bit_count += 6;
    if (bit_count < 8) continue;
    bit_count -= 8;
    bytes += static_cast<char>(bits >> bit_count);
  }
  return bytes;
}

}  // namespace

uint64_t parse_decimal(std::string_view text, std::string_view what) {
  const int64_t value = to_number<int64_t>(text).value_or(-1);
  if (value < 0) refuse_value(what, text);
  return value;
}

void PaxRecords::parse(std::string_view header, Scope scope) {
  Records& records = scope == Scope::local ? local_ : global_;
  records.clear();
  while (!header.empty() && header.front() != '\0') {
    const auto [key, value] = take_record(header);
    // Version 0.0 of GNU's sparse format repeats these two keys, where version 0.1 has one list.
    if (key == "GNU.sparse.offset" || key == "GNU.sparse.numbytes") {
      std::string& map = records["GNU.sparse.map"];
      map.append(map.empty() ? "" : ",").append(value);
    } else if (scope == Scope::local) {
      records[std::string(key)] = value;
    } else {
      records.emplace(key, value);  // Here GNU tar takes the first of several.
    }
  }
}

std::optional<std::string_view> PaxRecords::text(std::string_view key) const {
  const Records& records = local_.contains(key) ? local_ : global_;
  const auto found = records.find(key);
  if (found == records.end() || found->second.empty()) return std::nullopt;
  return std::string_view(found->second).substr(0, found->second.find('\0'));
}

std::optional<uint64_t> PaxRecords::number(std::string_view key) const {
  const std::optional<std::string_view> value = text(key);
  return value ? std::optional(parse_decimal(*value, key)) : std::nullopt;
}

// It is rounded down, and whatever follows the digits is ignored.
std::optional<format::Time> PaxRecords::time(std::string_view key) const {
  const std::optional<std::string_view> value = text(key);
  if (!value) return std::nullopt;
  int64_t seconds = 0;
  const auto [end, error] = std::from_chars(value->begin(), value->end(), seconds);
  if (error != std::errc{}) refuse_value(key, *value);
  const std::string_view rest(end, value->end());
  std::string fraction(rest.starts_with('.') ? rest.substr(1, rest.find_first_not_of("0123456789", 1) - 1) : "");
  constexpr size_t kDigits = 9;
  const bool is_finer = fraction.find_first_not_of('0', kDigits) != std::string::npos;
  fraction.resize(kDigits, '0');
  const auto nanoseconds = static_cast<uint32_t>(parse_decimal(fraction, key));
  if (!value->starts_with('-') || (nanoseconds == 0 && !is_finer)) return format::Time{seconds, nanoseconds};
  if (seconds == INT64_MIN) refuse_value(key, *value);
  return format::Time{seconds - 1, 1'000'000'000 - nanoseconds - (is_finer ? 1 : 0)};
}

format::ExtendedAttributes PaxRecords::xattrs() const {
  format::ExtendedAttributes xattrs;
  if (const auto context = text("RHT.security.selinux")) xattrs["security.selinux"] = *context;
  for (const Records* records : {&global_, &local_}) {
    for (const auto& [key, value] : *records) {
      if (key.starts_with(kBase64XattrPrefix))
        xattrs[unescape_name(key.substr(kBase64XattrPrefix.size()), true)] = decode_base64(value);
      if (!key.starts_with(kXattrPrefix)) continue;
      // libarchive writes each attribute under both keys.
      const std::string name = key.substr(kXattrPrefix.size());
      xattrs[unescape_name(name, records->contains(std::string(kBase64XattrPrefix) + name))] = value;
    }
  }
  return xattrs;
}

}  // namespace hwfs::tools::tar
