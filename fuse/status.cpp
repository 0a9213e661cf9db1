// The status that a live mount reports, as JSON.
#include <unistd.h>

#include "core/cli/json.h"
#include "core/cli/mount_status.h"
#include "fuse/mount_watch.h"
#include "fuse/server.h"

namespace hwfs::fuse {
namespace {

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

Json describe(const volume::RequestTimes& times) {
  constexpr std::array kNames = {"read", "write", "flush", "discard"};
  Json described = {{"busy_ns", times.busy.count()}, {"failed", times.failed}};
  for (size_t i = 0; i < kNames.size(); ++i)
    described[kNames[i]] = {{"requests", times.by_operation[i].requests}, {"ns", times.by_operation[i].time.count()}};
  return described;
}

Json describe(const volume::HealingCounts& counts) {
  return {{"checksum_failures", counts.all_checksum_failures()}, {"repaired_blocks", counts.repaired_blocks}};
}

}  // namespace

std::string status_of(Server& server) {
  device::Statistics statistics;
  server.stack->volume->device().report(statistics);
  const volume::Volume& volume = *server.stack->volume;
  const volume::RequestCounts& counts = volume.request_counts();
  Json status = {{"pid", getpid()},
                 {"source", server.options.source},
                 {"options", server.options.given},
                 {"writable", volume.is_writable()},
                 {"paused", server.mount_watch->is_paused()},
                 {"failed", volume.has_failed()},
                 {"read_only_reason", volume.read_only_reason()},
                 {"error", volume.first_error() ? Json(volume.first_error()->what()) : Json()},
                 {"reads", counts.reads},
                 {"writes", counts.writes},
                 {"flushes", counts.flushes},
                 {"discards", counts.discards},
                 {"read_bytes", counts.read_bytes},
                 {"written_bytes", counts.written_bytes},
                 {"ended", describe(server.volume().disk().times())},
                 {"health", describe(volume.healing_counts())},
                 {"queries", describe(server.queries)},
                 {"engine", describe(server.stack->engine)},
                 {"device", statistics_json(statistics)}};
  // With dozens of drives, the list of members is too long for an extended attribute, and is left out.
  if (std::string text = json_line(status); text.size() <= kMostStatusBytes) return text;
  status["device"].erase("members");
  return json_line(status);
}

}  // namespace hwfs::fuse
