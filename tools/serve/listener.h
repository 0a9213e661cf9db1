#pragma once

#include <sys/types.h>

#include <string>

#include "device/base/descriptor.h"
#include "device/base/non_copyable.h"

namespace hwfs::serve {

// A socket that listens. A Unix one is removed when this object goes.
class Listener : NonCopyable {
 public:
  struct Path {
    std::string text;
  };
  struct Address {
    std::string text;  // HOST:PORT, with an IPv6 address in brackets. Port 0 is any that is free.
  };

  // It replaces a socket that nobody listens on, and nothing else.
  explicit Listener(const Path& path);
  explicit Listener(const Address& address);
  ~Listener();

  const Descriptor& socket() const { return socket_; }
  int family() const { return family_; }
  const std::string& uri() const { return uri_; }
  bool is_local() const { return is_local_; }

 private:
  Descriptor socket_;
  int family_ = 0;
  std::string uri_;
  bool is_local_ = true;
  std::string path_;
  ino_t inode_ = 0;
};

}  // namespace hwfs::serve
