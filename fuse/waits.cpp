// Replies that wait for the device, or for the steps of a long job.
#include "fuse/server.h"

namespace hwfs::fuse {
namespace {

// A volume that fails first gives its failure as the answer.
void reply_when(fuse_req_t request, fuse_ino_t node, const volume::Condition& has_happened, SendReply reply) {
  if (has_happened()) return reply();
  Server& server = server_of(request);
  server.in_flight.add([=, &server] { return has_happened() || server.volume().has_failed(); },
                       [=, reply = std::move(reply)] {
                         resume(request, node, [&](Server& self) {
                           if (!has_happened()) self.volume().require_unfailed();
                           reply();
                         });
                       });
}

struct RunningJob {
  fuse_req_t request;
  fuse_ino_t node;
  posix::FileSystem::LongJob step;
  SendReply reply;
  uint32_t deferrals = 0;
};

void go_on_with(const std::shared_ptr<RunningJob>& job, volume::Condition until) {
  volume::Volume& volume = server_of(job->request).volume();
  if (!until) until = [&volume] { return has_room_for_job(volume); };
  server_of(job->request).in_flight.add(std::move(until), [job, &volume] {
    resume(job->request, job->node, [&](Server& /*server*/) {
      bool is_done = false;
      volume::Condition next = volume.attempt(job->deferrals, [&] { is_done = job->step(); });
      is_done ? job->reply() : go_on_with(job, std::move(next));
    });
  });
}

}  // namespace

void reply_when_durable(fuse_req_t request, fuse_ino_t node, SendReply reply) {
  Server& server = server_of(request);
  const uint64_t commit = server.files().request_sync();
  reply_when(request, node, [&server, commit] { return server.volume().is_durable(commit); }, std::move(reply));
}

void reply_when_written(fuse_req_t request, fuse_ino_t node, SendReply reply) {
  Server& server = server_of(request);
  const volume::Disk& disk = server.volume().disk();
  const auto has_ended = [&server, &disk, writes = disk.writes_made()] {
    return disk.writes_ended() >= writes && !disk.first_failed_write() && !server.reply_batches.is_holding();
  };
  reply_when(request, node, has_ended, std::move(reply));
}

void reply_after_steps(fuse_req_t request, fuse_ino_t node, posix::FileSystem::LongJob job, SendReply reply) {
  if (job()) return reply();
  go_on_with(std::make_shared<RunningJob>(RunningJob{request, node, std::move(job), std::move(reply)}), {});
}

void reply_when_done(fuse_req_t request, fuse_ino_t node, posix::FileSystem::LongJob job, SendReply reply) {
  auto step = [node, job = std::move(job), &server = server_of(request), has_begun = false]() mutable {
    try {
      const bool is_done = job();
      has_begun = true;
      return is_done;
    } catch (const Error&) {
      if (!has_begun) throw;
      // The kernel takes an error to mean that nothing has changed, but the earlier steps stand.
      server.invalidate_attributes(node);
      write_back(server, node, {{node}}, [](int /*error*/) {});
      throw;
    }
  };
  reply_after_steps(request, node, std::move(step),
                    [=, reply = std::move(reply)] { reply_to_change(request, node, reply); });
}

// The kernel may keep one of those pages locked until it has the reply, so the wait has a limit.
void reply_when_uncached(fuse_req_t request, PageRange pages, SendReply reply) {
  constexpr std::chrono::milliseconds kLongestWait{50};
  Server& server = server_of(request);
  const auto is_uncached = std::make_shared<bool>(false);
  server.writeback->submit({pages}, [is_uncached](int /*error*/) { *is_uncached = true; });
  const auto deadline = SteadyClock::now() + kLongestWait;
  server.in_flight.note_deadline(deadline);
  server.in_flight.add(
      [=] { return *is_uncached || SteadyClock::now() >= deadline; },
      [=, reply = std::move(reply)] { resume(request, pages.node, [&](Server& /*server*/) { reply(); }); });
}

bool has_room_for_job(volume::Volume& volume) { return !volume.is_committing() || !volume.is_half_full(); }

}  // namespace hwfs::fuse
