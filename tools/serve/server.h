// An NBD server for one device. docs/network.md says what it promises.
#pragma once

#include "tools/serve/backend.h"
#include "tools/serve/listener.h"

namespace hwfs::serve {

struct Service {
  device::Device& device;
  DeviceTraits traits;
  bool is_read_only = false;
  std::function<void()> on_ready;  // Called once the signal handlers are installed.
  Backend::Reporter on_report;     // For each SIGUSR1.
};

// Serves until SIGTERM, SIGINT or SIGHUP. It then answers what it has begun, and flushes; it throws if that fails.
void run_server(const Service& service, const Listener& listener);

}  // namespace hwfs::serve
