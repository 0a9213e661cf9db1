#include "tools/compare/workload.h"

#include "device/base/size.h"
#include "device/base/text.h"

namespace hwfs::compare {
namespace {

Arguments words(const std::string& command) {
  const std::vector<std::string_view> pieces = split(command, ' ');
  return {pieces.begin(), pieces.end()};
}

// The clock source spares fio a calibration, and `fallocate` keeps it from asking for what only some contenders have.
Arguments fio(const std::string& jobs) {
  return words(
      "fio --output-format=json --thread --ioengine=psync --clocksource=clock_gettime --fallocate=none "
      "--invalidate=0 --randrepeat=1 " +
      jobs);
}

std::string new_file_job(std::string_view file, uint64_t request_bytes, uint64_t size_bytes) {
  return fmt::format("--name=write --filename={} --rw=write --bs={} --size={} --create_on_open=1 --end_fsync=1", file,
                     request_bytes, size_bytes);
}

Workload write_new_file(Workload workload, uint64_t request_bytes, uint64_t size_bytes) {
  workload.description =
      fmt::format("Write a file of {} in {} requests", format_size(size_bytes), format_size(request_bytes));
  workload.command = fio(new_file_job(workload.counted_file, request_bytes, size_bytes));
  workload.fio_bytes = size_bytes;
  workload.writes = true;
  return workload;
}

// `pattern` is fio's name for it. With no size given, fio never makes up for a file that was lost or cut short.
Workload use_file(Workload workload, std::string_view pattern, uint64_t request_bytes, uint64_t total_bytes) {
  workload.writes = pattern == "randwrite";
  workload.description =
      fmt::format("{} {} {} in {} requests{}", workload.writes ? "Overwrite" : "Read", format_size(total_bytes),
                  pattern == "read" ? "in order" : "at random", format_size(request_bytes), workload.description);
  workload.command =
      fio(fmt::format("--name={0} --filename=data --rw={0} --bs={1} --io_size={2} "
                      "--allow_file_create=0 --end_fsync={3:d}",
                      pattern, request_bytes, total_bytes, workload.writes));
  workload.fio_bytes = total_bytes;
  return workload;
}

Workload readers_and_writer(uint64_t quarter_bytes) {
  return {.name = "readers-writer",
          .description = fmt::format("Four readers beside one writer, {} each", format_size(quarter_bytes)),
          .needs = "seq-write",
          .command = fio(fmt::format("--name=read --filename=data --rw=read --bs={0} --size={1} --offset_increment={1} "
                                     "--numjobs=4 --allow_file_create=0 {2}",
                                     kMiB, quarter_bytes, new_file_job("second", kMiB, quarter_bytes))),
          .fio_bytes = 5 * quarter_bytes,
          .writes = true};
}

// Reads come first, so that they meet the file as it was written.
std::vector<Workload> file_workloads(uint64_t size_bytes) {
  const uint64_t quarter_bytes = round_down(size_bytes / 4, kMiB);
  const uint64_t small_bytes = size_bytes / 32;
  return {
      write_new_file({.name = "seq-write", .is_main = true, .counted_file = "data"}, kMiB, size_bytes),
      use_file({.name = "seq-read", .is_main = true, .needs = "seq-write"}, "read", kMiB, size_bytes),
      use_file({.name = "rand-read-64k", .is_main = true, .needs = "seq-write"}, "randread", 64 * kKiB, quarter_bytes),
      use_file({.name = "rand-read-4k", .needs = "seq-write"}, "randread", 4 * kKiB, small_bytes),
      readers_and_writer(quarter_bytes),
      use_file({.name = "rand-write-64k", .is_main = true, .needs = "seq-write", .counted_file = "data"}, "randwrite",
               64 * kKiB, quarter_bytes),
      use_file({.name = "aged-read",
                .description = ", after random overwrites",
                .needs = "rand-write-64k",
                .counted_file = "data"},
               "read", kMiB, size_bytes),
      use_file({.name = "rand-write-4k", .needs = "rand-write-64k", .counted_file = "data"}, "randwrite", 4 * kKiB,
               small_bytes),
  };
}

std::vector<Workload> tree_workloads() {
  // The index was made from the original tree, so it agrees with any copy on sizes and times, but on nothing else.
  const Arguments git_status =
      words(fmt::format("git --no-optional-locks -C tree --git-dir=../../{} --work-tree=. -c core.checkStat=minimal "
                        "-c core.trustctime=false -c core.fileMode=false status --porcelain",
                        kRepositoryName));
  const Arguments cache_archive = words(fmt::format("dd if=../{} of=/dev/null bs=1M", kArchiveName));
  return {
      {.name = "untar",
       .description = "Untar the tree",
       .group = Group::tree,
       .is_main = true,
       .warm_up = {cache_archive, words("mkdir tree")},
       .command = words(fmt::format("tar --no-same-owner -xf ../{} -C tree", kArchiveName)),
       .writes = true},
      // Given /dev/null, tar would not read the files.
      {.name = "read-tree",
       .description = "Read the tree with tar",
       .group = Group::tree,
       .is_main = true,
       .needs = "untar",
       .command = words("tar -cf /dev/zero tree")},
      {.name = "git-status",
       .description = "Run git status ten times on the warm tree",
       .group = Group::tree,
       .needs = "untar",
       .warm_up = {git_status},
       .command = git_status,
       .repeats = 10},
      {.name = "remove-tree",
       .description = "Remove the tree",
       .group = Group::tree,
       .is_main = true,
       .needs = "untar",
       .command = words("rm -r --interactive=never tree"),
       .writes = true},
  };
}

std::vector<Workload> small_workloads(const Settings& settings) {
  return {
      write_new_file({.name = "append-4k", .group = Group::small, .counted_file = "log"}, 4 * kKiB,
                     settings.file_bytes / 16),
      {.name = "sqlite",
       .description = fmt::format("Commit {} fsynced SQLite transactions", settings.transactions),
       .group = Group::small,
       .command = words(fmt::format("sqlite3 -batch -bail -init ../{} database", kTransactionsName)),
       .writes = true,
       .counted_file = "database"},
  };
}

// The papers ran fio in this way. Its options come after the job's, so that they override the usual ones.
Workload queued(Workload workload) {
  workload.description += ", direct, at depth 32";
  workload.group = Group::direct;
  workload.has_requests_in_flight = true;
  workload.command.insert(workload.command.end(), {"--direct=1", "--ioengine=libaio", "--iodepth=32"});
  return workload;
}

std::vector<Workload> direct_workloads(uint64_t size_bytes) {
  const std::string fill = "direct-seq-write";
  return {
      queued(write_new_file({.name = fill, .counted_file = "data"}, kMiB, size_bytes)),
      queued(use_file({.name = "direct-rand-read", .needs = fill}, "randread", 4 * kKiB, size_bytes / 8)),
      queued(use_file({.name = "direct-rand-write", .needs = fill, .counted_file = "data"}, "randwrite", 4 * kKiB,
                      size_bytes / 8)),
  };
}

std::vector<Workload> server_workloads(uint64_t transactions) {
  constexpr uint64_t kWriters = 8;
  const uint64_t files_each = round_up(transactions, 4) / 4;
  const uint64_t steps = 40 * transactions;
  return {
      {.name = "parallel-fsync",
       .description = fmt::format("Eight writers create and fsync {} files of 4 KiB each", files_each),
       .group = Group::server,
       .command = fio(fmt::format("--name=writer --numjobs={} --rw=write --bs=4096 --nrfiles={} --filesize=4096 "
                                  "--openfiles=1 --file_service_type=sequential --create_on_open=1 --fsync_on_close=1",
                                  kWriters, files_each)),
       .fio_bytes = kWriters * files_each * 4 * kKiB,
       .new_files = kWriters * files_each,
       .writes = true,
       .has_requests_in_flight = true},
      {.name = "mail",
       .description = fmt::format("Create, append to, read or remove a small file {} times", steps),
       .group = Group::server,
       .mail_steps = steps,
       .writes = true},
  };
}

}  // namespace

std::vector<Workload> all_workloads(const Settings& settings) {
  std::vector<Workload> all;
  for (const auto& group : {file_workloads(settings.file_bytes), tree_workloads(), small_workloads(settings),
                            direct_workloads(settings.file_bytes), server_workloads(settings.transactions)}) {
    all.insert(all.end(), group.begin(), group.end());
  }
  return all;
}

}  // namespace hwfs::compare
