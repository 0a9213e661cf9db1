// What a live mount says of itself.
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "fuse/server.h"
#include "tools/common/mount_status.h"
#include "tools/common/statistics_json.h"

namespace hwfs::fuse {
namespace {

using Json = nlohmann::ordered_json;

Json describe(const engine::Engine& engine) {
  Json commands, cycles;
  for (size_t i = 0; i < engine::kOperationCount; ++i) {
    const auto operation = static_cast<engine::Operation>(i);
    commands[std::string(operation_name(operation))] = engine.command_count(operation);
  }
  for (size_t i = 0; i < engine::kStateCount; ++i) {
    const auto state = static_cast<engine::State>(i);
    cycles[std::string(state_name(state))] = engine.cycles().cycles_in(state);
  }
  return {{"commands", commands}, {"cycles", cycles}};
}

Json describe(const QueryCounts& queries) {
  return {{"started", queries.started}, {"running", queries.running}, {"scanned_bytes", queries.scanned_bytes}};
}

std::string text_of(const Json& status) { return status.dump(-1, ' ', true, Json::error_handler_t::replace); }

}  // namespace

std::string status_of(Server& server) {
  device::Statistics statistics;
  server.stack->volume->device().report(statistics);
  const volume::Volume& volume = *server.stack->volume;
  const volume::RequestCounts& counts = volume.request_counts();
  Json status = {{"pid", getpid()},
                 {"writable", volume.is_writable()},
                 {"failed", volume.has_failed()},
                 {"read_only_reason", volume.read_only_reason()},
                 {"error", volume.first_error() ? Json(volume.first_error()->what()) : Json()},
                 {"reads", counts.reads},
                 {"writes", counts.writes},
                 {"flushes", counts.flushes},
                 {"discards", counts.discards},
                 {"read_bytes", counts.read_bytes},
                 {"written_bytes", counts.written_bytes},
                 {"queries", describe(server.queries)},
                 {"engine", describe(server.stack->engine)},
                 {"device", Json::parse(tools::statistics_json(statistics))}};
  // Scores of drives are more than an attribute can hold.
  if (std::string text = text_of(status); text.size() <= tools::kMostStatusBytes) return text;
  status["device"].erase("members");
  return text_of(status);
}

}  // namespace hwfs::fuse
