// What a live mount says of itself.
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "fuse/server.h"

namespace hwfs::fuse {

std::string status_of(Server& server) {
  using Json = nlohmann::ordered_json;
  const volume::Volume& volume = *server.stack->volume;
  const volume::RequestCounts& counts = volume.request_counts();
  const Json status = {{"pid", getpid()},
                       {"writable", volume.is_writable()},
                       {"failed", volume.has_failed()},
                       {"read_only_reason", volume.read_only_reason()},
                       {"error", volume.first_error() ? Json(volume.first_error()->what()) : Json()},
                       {"reads", counts.reads},
                       {"writes", counts.writes},
                       {"flushes", counts.flushes},
                       {"discards", counts.discards},
                       {"read_bytes", counts.read_bytes},
                       {"written_bytes", counts.written_bytes}};
  return status.dump(-1, ' ', true, Json::error_handler_t::replace);
}

}  // namespace hwfs::fuse
