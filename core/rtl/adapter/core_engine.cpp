#include "core/rtl/adapter/core_engine.h"

namespace hwfs::rtl {
namespace {

// The core counts a command's bytes in 32 bits.
constexpr uint64_t kLongestCommandBytes = 2 * kGiB;

bool changes_volume(Operation operation) {
  return operation >= Operation::write || (operation >= Operation::open_or_create && operation <= Operation::create);
}

}  // namespace

CoreEngine::CoreEngine(volume::Volume& volume, std::unique_ptr<Core> core) : volume_(volume), core_(std::move(core)) {
  run({Operation::close});  // The first command reads the superblock.
  try {
    while (volume.is_writable() && ports_.first_orphan != SlotNumber::none) {
      run({Operation::list, raw(ports_.first_orphan)});
      if (ports_.slot == SlotNumber::none || !ports_.is_unlinked) fail_damaged("the orphan list is broken");
      run({Operation::remove});
    }
  } catch (const Error& error) {
    volume.fail(error);
  }
}

engine::Reply CoreEngine::execute(const engine::Command& command) {
  switch (command.operation) {
    case engine::Operation::open: run({Operation::open, argument_for(command.name)}); return about_open_file();
    case engine::Operation::create: run({Operation::create, argument_for(command.name)}); return about_open_file();
    case engine::Operation::close: run({Operation::close}); return {};
    case engine::Operation::sync: volume_.sync(); return {};
    default: break;
  }
  if (command.slot != ports_.slot || command.slot == SlotNumber::none) run({Operation::list, raw(command.slot)});
  return about_open_file(ports_.slot == SlotNumber::none ? 0 : on_open_file(command));
}

uint64_t CoreEngine::on_open_file(const engine::Command& command) {
  switch (command.operation) {
    case engine::Operation::inspect: return 0;
    case engine::Operation::set_attributes: volume_.require_writable(); return 0;  // A classic slot has none.
    case engine::Operation::read:
    case engine::Operation::write: return transfer(command);
    case engine::Operation::seek:
      // The core does not say where holes are, and POSIX lets a whole file count as data.
      if (command.target != engine::SeekTarget::position && command.offset_bytes >= ports_.length_bytes) refuse(ENXIO);
      return command.target == engine::SeekTarget::hole ? ports_.length_bytes : command.offset_bytes;
    case engine::Operation::truncate: run({Operation::resize, command.length_bytes}); return 0;
    case engine::Operation::rename: run({Operation::rename, argument_for(command.name)}); return 0;
    case engine::Operation::unlink: run({Operation::unlink}); return 0;
    case engine::Operation::remove: run({Operation::remove}); return 0;
    default: refuse(EOPNOTSUPP, "the core has no '{}' command", engine::operation_name(command.operation));
  }
}

uint64_t CoreEngine::transfer(const engine::Command& command) {
  const bool reads = command.operation == engine::Operation::read;
  if (reads && command.offset_bytes >= ports_.length_bytes) return 0;
  if (position_bytes_ != command.offset_bytes) run({Operation::seek, command.offset_bytes});
  const uint64_t wanted_bytes = reads ? command.into.size() : command.from.size();
  uint64_t done_bytes = 0;
  for (bool is_short = false; done_bytes < wanted_bytes && !is_short;) {
    const uint64_t size_bytes = std::min(wanted_bytes - done_bytes, kLongestCommandBytes);
    run(reads ? Command{Operation::read, size_bytes, command.into.subspan(done_bytes, size_bytes)}
              : Command{Operation::write,
                        size_bytes,
                        {},
                        command.from.subspan(done_bytes, size_bytes),
                        command.offset_bytes + done_bytes});
    done_bytes += ports_.count_bytes;
    is_short = ports_.count_bytes < size_bytes;
  }
  position_bytes_ = command.offset_bytes + done_bytes;
  return done_bytes;
}

void CoreEngine::run(const Command& command) {
  if (changes_volume(command.operation)) {
    volume_.require_writable();
    ++edits_;
  }
  position_bytes_.reset();
  const Reply reply = core_->run(command);
  if (reply.status >= Status::damaged) give_up(reply, changes_volume(command.operation));
  ports_ = reply;
  if (reply.status == Status::no_space && reply.count_bytes == 0) refuse(ENOSPC);
  if (reply.status == Status::too_large) refuse(EFBIG);
  if (reply.status == Status::unsupported) refuse(EOPNOTSUPP, "the core can empty a file, but not shorten it");
  require(reply.status != Status::not_open && reply.status != Status::read_only);
}

void CoreEngine::give_up(const Reply& reply, bool was_changing) {
  const SlotNumber slot = std::exchange(ports_.slot, SlotNumber::none);
  try {
    if (reply.status == Status::device_error)
      fail_io(EIO, "the device failed a request of the core's: {}", errno_text(reply.device_error));
    fail_damaged("the core met a pointer or a count that cannot be right, after opening slot {}", slot);
  } catch (const Error& error) {
    was_changing ? volume_.fail(error) : volume_.record_error(error);
    throw;
  }
}

// A file that has just been deleted was found, although it is no longer open.
engine::Reply CoreEngine::about_open_file(uint64_t value) const {
  if (ports_.status == Status::not_found) return {engine::Status::file_not_found};
  const format::Slot slot{.name = ports_.name,
                          .length_bytes = ports_.length_bytes,
                          .root_inode = ports_.root_inode,
                          .kind = format::SlotKind::data,
                          .orphan = ports_.is_unlinked ? format::Orphan::unlinked : format::Orphan::no};
  return {.file = {ports_.slot, slot}, .value = value};
}

// The core keeps no reserve.
engine::Usage CoreEngine::usage() const {
  return {volume_.block_count(), ports_.free_blocks, ports_.free_blocks, ports_.file_count, ports_.slot_count};
}

}  // namespace hwfs::rtl
