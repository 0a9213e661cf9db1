#include "core/engine/engine.h"

#include "core/engine/operations.h"

namespace hwfs::engine {

using format::Orphan;
using format::SlotKind;

std::string_view operation_name(Operation operation) {
  constexpr std::array<std::string_view, kOperationCount> kNames = {
      "open",           "close",  "read",     "write", "seek",     "remove", "create", "inspect", "locate",
      "set_attributes", "rename", "truncate", "punch", "allocate", "unlink", "attach", "sync",    "map"};
  return kNames[static_cast<size_t>(operation)];
}

template <class Work>
void Engine::run_whole(const Work& work) {
  if (in_operation_) return work();
  Machine& machine = *machine_;
  const uint64_t edits_before = machine.context.edits;
  const auto give_up = [&](const Error& error) {
    in_operation_ = machine.reserved = false;
    machine.data.abandon();
    if (machine.context.edits != edits_before) machine.context.volume.fail(error);
    if (error.kind() != ErrorKind::refused) machine.context.volume.record_error(error);
  };
  in_operation_ = true;
  try {
    work();
    machine.store_buffers();
    in_operation_ = machine.reserved = false;
  } catch (const Error& error) {
    give_up(error);
    throw;
  } catch (const std::exception& failure) {
    give_up(Error(ErrorKind::refused, EIO, failure.what()));
    throw;
  }
}

Engine::Engine(volume::Volume& volume, const Options& options) : machine_(std::make_unique<Machine>(volume, options)) {
  require(options.burst_blocks > 0 && options.queue_depth > 0);
  if (volume.is_writable()) finish_orphans();
}

Engine::~Engine() = default;

void Engine::format(volume::Volume& volume, const format::Attributes& root) {
  const format::Shape& shape = volume.shape();
  const BlockNumber list = shape.first_free_block();
  const Run free_run = Run::between(list + 1, BlockNumber{volume.block_count()});
  volume.note_allocated(Run::between(format::kSuperblockStart, free_run.start));

  ByteVector blocks(size_t{shape.superblock_blocks + 1} * shape.block_bytes);
  store(blocks, 0,
        format::SuperblockHeader{
            .freelist = list, .free_blocks = free_run.count, .slot_count = raw(shape.first_file_slot)});
  const auto put_slot = [&](SlotNumber number, const format::Attributes& attributes) {
    const format::Slot slot{.kind = SlotKind::metadata, .attributes = attributes};
    copy_bytes(bytes_of(slot).first(shape.slot_bytes), Bytes(blocks).subspan(size_t{raw(number)} * shape.slot_bytes));
  };
  put_slot(format::kSlotFile, {});
  if (shape.is_posix()) {
    put_slot(format::kRootDirectory, root);
    put_slot(format::kSlotFileShadow, {});
  }
  format::encode_freelist_block(Bytes(blocks).last(shape.block_bytes), {&free_run, 1}, BlockNumber::none);

  for (size_t i = 0; i <= shape.superblock_blocks; ++i) {
    const volume::BlockRef block = volume.new_metadata(format::kSuperblockStart + i);
    copy_bytes(ConstBytes(blocks).subspan(i * shape.block_bytes, shape.block_bytes), block->bytes);
    volume.write_metadata(block);
  }
}

Reply Engine::execute(const Command& command) {
  ++command_counts_[static_cast<size_t>(command.operation)];
  machine_->context.cycles.spend(State::idle, 1);
  Reply reply;
  run_whole([&] { reply = dispatch(command); });
  return reply;
}

void Engine::transact(const Need& need, const std::function<void()>& commands) {
  run_whole([&] {
    machine_->reserve(need);
    commands();
  });
}

void Engine::grow(uint64_t size_bytes) {
  Machine& machine = *machine_;
  execute({.operation = Operation::sync});
  run_whole([&] {
    machine.prepare_to_change();
    const Run added = machine.context.volume.grow(size_bytes);
    machine.superblock.edit_header();  // A size that brings no new block needs its commit too.
    if (added.count > 0) machine.allocator.release(added, device::BlockClass::data);
    machine.commit();
  });
}

Reply Engine::dispatch(const Command& command) {
  Machine& machine = *machine_;
  switch (command.operation) {
    case Operation::open: {
      const std::optional<File> file = machine.slots.find(command.name);
      return file ? Reply{.file = *file} : Reply{Status::file_not_found};
    }
    case Operation::create: {
      machine.reserve({.added_slots = 1});
      File file = machine.slots.allocate();
      file.slot.kind = command.kind;
      file.slot.name = command.name;
      apply_attributes(file, command);
      machine.slots.store(file);
      return {.file = file};
    }
    case Operation::close: machine.allocator.close_window(command.slot); return {};
    case Operation::sync: machine.commit(); return {};
    default: break;
  }

  const bool is_root = machine.shape.is_posix() && command.slot == format::kRootDirectory;
  const bool is_file_slot =
      command.slot >= machine.shape.first_file_slot && raw(command.slot) < machine.superblock.header().slot_count;
  if (!is_root && !is_file_slot) return {Status::file_not_found};
  Reply reply{.file = machine.slots.load(command.slot)};
  if (reply.file.slot.kind == SlotKind::free) return {Status::file_not_found};
  if (is_root && (command.operation == Operation::remove || command.operation == Operation::unlink)) refuse(EBUSY);
  switch (command.operation) {
    case Operation::inspect: break;
    case Operation::locate: reply.extent = locate(machine, reply.file, command.offset_bytes); break;
    case Operation::read: reply.value = read(machine, reply.file, command.offset_bytes, command.into); break;
    case Operation::map: return map(machine, reply.file, command.offset_bytes, command.length_bytes);
    case Operation::seek: reply.value = seek(machine, reply.file, command.offset_bytes, command.target); break;
    case Operation::remove: remove(machine, command.slot); break;
    case Operation::attach: attach(machine, command.slot, command.attribute_file); break;
    default: reply.value = change(reply.file, command);
  }
  return reply;
}

uint64_t Engine::change(File& file, const Command& command) {
  Machine& machine = *machine_;
  uint64_t written_bytes = 0;
  switch (command.operation) {
    case Operation::write: written_bytes = write(machine, file, command); break;
    case Operation::truncate: truncate(machine, file, command); break;
    case Operation::punch: punch(machine, file, command); break;
    case Operation::allocate: preallocate(machine, file, command); break;
    default: machine.reserve({});
  }
  if (command.operation == Operation::rename) {
    file.slot.name = command.name;
    if (file.slot.orphan == Orphan::unlinked) machine.orphans.remove(file);
  }
  if (command.operation == Operation::unlink) machine.orphans.add(file, Orphan::unlinked);
  apply_attributes(file, command);
  machine.slots.store(file);
  return written_bytes;
}

void Engine::finish_orphans() {
  volume::Volume& volume = machine_->context.volume;
  std::vector<SlotNumber> orphans;
  try {
    orphans = machine_->orphans.load();
  } catch (const Error& error) {
    return volume.fail(error);
  }
  for (const SlotNumber number : orphans) {
    try {
      const format::Slot slot = machine_->slots.load(number).slot;
      execute({.operation = slot.orphan == Orphan::unlinked ? Operation::remove : Operation::truncate,
               .slot = number,
               .length_bytes = slot.length_bytes});
    } catch (const Error& error) {
      volume.log(fmt::format("cannot free the blocks of slot {}: {}; run fsck.hwfs", number, error.what()));
    }
  }
}

void Engine::note_scanned(uint64_t size_bytes) {
  const device::Simulation* simulation = machine_->context.volume.device().simulation();
  const uint32_t width_bytes =
      simulation != nullptr ? simulation->parameters().engine_scan_bytes : device::SystemParameters{}.engine_scan_bytes;
  machine_->context.cycles.spend(State::scan_data, divide_up(size_bytes, width_bytes));
}

Usage Engine::usage() const {
  const format::SuperblockHeader& header = machine_->superblock.header();
  return {machine_->context.volume.block_count(), machine_->allocator.free_blocks(), machine_->usable_blocks(),
          header.file_count, header.slot_count};
}

std::vector<Run> Engine::free_runs() {
  run_whole([&] { machine_->allocator.load(); });
  return machine_->allocator.free_runs();
}

const format::Shape& Engine::shape() const { return machine_->shape; }
const CycleCounter& Engine::cycles() const { return machine_->context.cycles; }
void Engine::watch_states(StateWatcher watcher) { machine_->context.cycles.watch(std::move(watcher)); }

}  // namespace hwfs::engine
