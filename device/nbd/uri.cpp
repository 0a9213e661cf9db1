#include "device/nbd/uri.h"

#include <unistd.h>

#include <algorithm>

#include "device/base/error.h"
#include "device/base/parse.h"
#include "device/base/text.h"
#include "device/system/parameter.h"

namespace hwfs::device::nbd {
namespace {

constexpr size_t kNone = std::string_view::npos;

std::string escape(std::string_view path) {
  return percent_encode(path, [](uint8_t byte) {
    return std::isalnum(byte) != 0 || std::string_view("/._-~").find(char(byte)) != kNone;
  });
}

std::string unescape(std::string_view text, std::string_view uri) {
  return percent_decode(text, [&](std::string_view rest) {
    if (escaped_byte(rest) > 0) return escaped_byte(rest);
    refuse(EINVAL, "{}: '{:.3}' stands for no character of a path; write a % as %25", uri, rest);
  });
}

// libnbd would fall back on its default host or port, and so reach a server that was not meant.
void check_authority(std::string_view authority, std::string_view uri) {
  authority.remove_prefix(authority.rfind('@') + 1);
  const size_t colon = authority.find(':', authority.starts_with('[') ? authority.find(']') : 0);
  if (authority.substr(0, colon).empty()) refuse(EINVAL, "{}: the host is missing; write nbd://HOST:PORT/NAME", uri);
  if (colon == kNone) return;
  const std::string_view digits = authority.substr(colon + 1);
  if (to_number<uint16_t>(digits).value_or(0) == 0)
    refuse(EINVAL, "{}: '{}' is no port; give one from 1 to 65535", uri, digits);
}

// libnbd passes over a key that it does not know, and over those of TLS where there is none.
void check_key(std::string_view key, std::string_view scheme, std::string_view uri) {
  const std::vector<std::string> keys = {"socket", "tls-certificates", "tls-psk-file"};
  if (std::ranges::count(keys, key) == 0) refuse_unknown(uri, key, "a key of an NBD URI", keys);
  if (key == "socket" && !scheme.ends_with("+unix"))
    refuse(EINVAL, "{}: a socket needs another scheme; write {}+unix:///?socket=PATH", uri, scheme);
  if (key != "socket" && !scheme.starts_with("nbds"))
    refuse(EINVAL, "{}: this scheme does not encrypt; for TLS, start with nbds{}://", uri, scheme.substr(3));
}

std::vector<std::string_view> query_of(std::string_view uri) {
  const size_t question = uri.find('?');
  return split(question == kNone ? "" : uri.substr(question + 1), '&');
}

// Of a key that is repeated, libnbd takes the last.
std::optional<std::string> value_of(const std::string& key, std::string_view uri) {
  std::optional<std::string> value;
  for (const std::string_view setting : query_of(uri)) {
    if (setting.starts_with(key + "=")) value = unescape(setting.substr(key.size() + 1), uri);
  }
  return value;
}

}  // namespace

bool is_scheme(std::string_view word) {
  return word == "nbd" || word == "nbds" || word == "nbd+unix" || word == "nbds+unix";
}

std::string resolve_uri(std::string_view uri, const std::filesystem::path& directory) {
  const std::string_view scheme = uri.substr(0, uri.find(':'));
  if (!is_scheme(scheme) || !uri.substr(scheme.size()).starts_with("://"))
    refuse(EINVAL, "'{}' is no NBD URI; write nbd://HOST:PORT/NAME or nbd+unix:///NAME?socket=PATH", uri);
  std::string resolved(uri.substr(0, uri.find('?')));
  const std::string_view location = std::string_view(resolved).substr(scheme.size() + 3);
  bool lacks_socket = scheme.ends_with("+unix");
  if (!lacks_socket) check_authority(location.substr(0, location.find('/')), uri);

  char separator = '?';
  for (const std::string_view setting : query_of(uri)) {
    if (setting.empty()) continue;
    const std::string_view key = setting.substr(0, setting.find('='));
    check_key(key, scheme, uri);
    if (setting.size() <= key.size() + 1) refuse(EINVAL, "{0}: '{1}' has no value; write {1}=PATH", uri, key);
    const std::filesystem::path path = directory / unescape(setting.substr(key.size() + 1), uri);
    resolved += fmt::format("{}{}={}", separator, key, escape(path.string()));
    separator = '&';
    lacks_socket = lacks_socket && key != "socket";
  }
  if (lacks_socket) refuse(EINVAL, "{}: the socket is missing; write {}:///?socket=PATH", uri, scheme);
  return resolved;
}

// Where libnbd finds no certificate, it accepts any server.
void require_credentials(std::string_view uri) {
  if (!uri.starts_with("nbds") || value_of("tls-psk-file", uri)) return;
  const std::optional<std::string> directory = value_of("tls-certificates", uri);
  if (!directory)
    refuse(EINVAL, "{}: nothing would prove who the server is; add tls-certificates=DIR or tls-psk-file=FILE", uri);
  if (const std::string path = *directory + "/ca-cert.pem"; access(path.c_str(), R_OK) != 0)
    refuse(errno, "cannot read {}: {}; put there the certificate that signed the server's", path, errno_text(errno));
}

std::string uri_of_socket(const std::string& path) { return "nbd+unix:///?socket=" + escape(path); }

}  // namespace hwfs::device::nbd
