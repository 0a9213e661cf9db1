#include "tools/serve/listener.h"

#include <netdb.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <filesystem>
#include <memory>

#include "device/base/size.h"
#include "device/nbd/uri.h"

namespace hwfs::serve {
namespace {

Descriptor new_socket(int family) { return Descriptor(socket(family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0)); }

void remove_if_abandoned(const std::string& path, const sockaddr_un& address) {
  struct stat status{};
  if (lstat(path.c_str(), &status) != 0) return;
  if (!S_ISSOCK(status.st_mode)) refuse(EEXIST, "{} exists, and is no socket; choose another path", path);
  // A datagram socket learns whether the path is bound without becoming a client, which some servers take only one of.
  const Descriptor probe(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (connect(probe.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0 || errno != ECONNREFUSED)
    refuse(EADDRINUSE, "{} is another server's socket; stop that, or choose another path", path);
  unlink(path.c_str());
}

std::unique_ptr<addrinfo, void (*)(addrinfo*)> resolve(const std::string& text) {
  const size_t colon = text.rfind(':');
  std::string host = text.substr(0, colon);
  const bool is_bracketed = host.starts_with('[') && host.ends_with(']');
  if (is_bracketed) host = host.substr(1, host.size() - 2);
  if (colon == std::string::npos || host.empty() || (!is_bracketed && host.find(':') != std::string::npos))
    refuse(EINVAL, "'{}' is no address to listen on; write HOST:PORT, such as 127.0.0.1:10809 or [::1]:10809", text);
  const std::string port = std::to_string(parse_number(text.substr(colon + 1), UINT16_MAX, "the port"));
  const addrinfo wanted{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host.c_str(), port.c_str(), &wanted, &found))
    refuse(EINVAL, "cannot listen on {}: {}; give an address of this machine", text, gai_strerror(error));
  return {found, freeaddrinfo};
}

bool listen_on(const Descriptor& socket, const addrinfo& address) {
  const int yes = 1;
  // A restarted server must be able to bind at once, while its old connections are in TIME_WAIT.
  return socket && setsockopt(socket.get(), SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) == 0 &&
         bind(socket.get(), address.ai_addr, address.ai_addrlen) == 0 && listen(socket.get(), SOMAXCONN) == 0;
}

// The host and the port, as numbers.
std::pair<std::string, std::string> name_of(const Descriptor& socket) {
  sockaddr_storage storage{};
  auto* address = reinterpret_cast<sockaddr*>(&storage);
  socklen_t length = sizeof storage;
  std::array<char, NI_MAXHOST> host{};
  std::array<char, NI_MAXSERV> port{};
  getsockname(socket.get(), address, &length);
  getnameinfo(address, length, host.data(), host.size(), port.data(), port.size(), NI_NUMERICHOST | NI_NUMERICSERV);
  return {host.data(), port.data()};
}

}  // namespace

Listener::Listener(const Path& path) : socket_(new_socket(AF_UNIX)), family_(AF_UNIX) {
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.text.empty() || path.text.size() >= sizeof address.sun_path) {
    refuse(ENAMETOOLONG, "'{}' cannot be a socket, whose path has 1 to {} bytes; choose another", path.text,
           sizeof address.sun_path - 1);
  }
  path.text.copy(address.sun_path, path.text.size());
  remove_if_abandoned(path.text, address);
  struct stat status{};
  if (!socket_ || bind(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      listen(socket_.get(), SOMAXCONN) != 0 || lstat(path.text.c_str(), &status) != 0) {
    refuse(errno, "cannot listen on {}: {}; choose another path", path.text, errno_text(errno));
  }
  path_ = std::filesystem::absolute(path.text);
  inode_ = status.st_ino;
  uri_ = device::nbd::uri_of_socket(path_);
}

Listener::Listener(const Address& address) {
  const auto candidates = resolve(address.text);
  const addrinfo* candidate = candidates.get();
  for (; !listen_on(socket_ = new_socket(candidate->ai_family), *candidate); candidate = candidate->ai_next) {
    if (candidate->ai_next == nullptr || errno == EADDRINUSE)
      refuse(errno, "cannot listen on {}: {}; choose another with --listen", address.text, errno_text(errno));
  }
  family_ = candidate->ai_family;
  const auto [host, port] = name_of(socket_);
  uri_ = fmt::format("nbd://{}:{}", family_ == AF_INET6 ? "[" + host + "]" : host, port);
  is_local_ = host.starts_with("127.") || host.starts_with("::ffff:127.") || host == "::1";
}

Listener::~Listener() {
  struct stat status{};
  if (!path_.empty() && lstat(path_.c_str(), &status) == 0 && status.st_ino == inode_) unlink(path_.c_str());
}

}  // namespace hwfs::serve
