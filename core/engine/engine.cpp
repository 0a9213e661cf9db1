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
  } catch (const volume::Deferred&) {
    require(machine.context.edits == edits_before);
    in_operation_ = machine.reserved = false;
    machine.data.abandon();
    throw;
  } catch (const Error& error) {
    give_up(error);
    throw;
  } catch (const std::exception& failure) {
    give_up(Error(ErrorKind::refused, EIO, failure.what()));
    throw;
  }
}

Engine::Engine(volume::Volume& volume, const Options& options) : options_(options) {
  require(options.burst_blocks > 0 && options.queue_depth > 0);
  start_machine(volume);
  if (options.make_substitute) substitute_ = options.make_substitute(volume, machine_->context.cycles);
  if (volume.is_writable() && !substitute_) finish_interrupted_work();
}

Engine::Engine(Engine& live, SnapshotId snapshot)
    : snapshots_(live.snapshots_),
      machine_(std::make_unique<Machine>(live.machine_->context.volume, *snapshots_, snapshot, live.options_)) {}

// A read-only volume cannot finish an interrupted rollback, so it shows the rollback's snapshot.
void Engine::start_machine(volume::Volume& volume) {
  auto snapshots = std::make_shared<snapshot::Catalog>(volume);
  const SnapshotId view = volume.is_writable() ? SnapshotId::none : snapshots->anchor().rollback;
  machine_ = std::make_unique<Machine>(volume, *snapshots, view, options_);
  snapshots_ = std::move(snapshots);
}

void Engine::finish_interrupted_work() {
  volume::Volume& volume = machine_->context.volume;
  if (snapshots_->anchor().rollback != SnapshotId::none) {
    stalled_orphans_.clear();
    try {
      run_whole([&] { finish_rollback(*machine_); });
    } catch (const Error& error) {
      volume.fail(error);
      throw;
    }
    start_machine(volume);
  }
  try {
    if (snapshots_->anchor().has_snapshots())
      volume.set_feature(&format::Label::read_only_features, format::kSnapshotsFeature, true);
    while (snapshots_->has_deletions()) step_deletion();
  } catch (const Error& error) {
    return volume.fail(error);
  }
  finish_orphans();
}

Engine::~Engine() = default;

void Engine::format(volume::Volume& volume, const format::Attributes& root) {
  const format::Shape& shape = volume.shape();
  const BlockNumber list = shape.first_free_block();
  const Extent free_extent = Extent::between(list + 1, BlockNumber{volume.block_count()});
  volume.note_allocated(Extent::between(format::kSuperblockStart, free_extent.start));

  ByteVector blocks(size_t{shape.superblock_blocks + 1} * shape.block_bytes);
  store(blocks, 0,
        format::SuperblockHeader{
            .freelist = list, .free_blocks = free_extent.count, .slot_count = raw(shape.first_file_slot)});
  const auto put_slot = [&](SlotNumber number, const format::Attributes& attributes) {
    const format::Slot slot{.kind = SlotKind::metadata, .attributes = attributes};
    copy_bytes(bytes_of(slot).first(shape.slot_bytes), Bytes(blocks).subspan(size_t{raw(number)} * shape.slot_bytes));
  };
  for (const SlotNumber owner : shape.slot_file_owners()) put_slot(owner, {});
  if (shape.has_tree) put_slot(format::kRootDirectory, root);
  format::encode_freelist_block(Bytes(blocks).last(shape.block_bytes), {&free_extent, 1}, BlockNumber::none);

  for (size_t i = 0; i <= shape.superblock_blocks; ++i) {
    const volume::BlockRef block = volume.new_metadata(format::kSuperblockStart + i);
    copy_bytes(ConstBytes(blocks).subspan(i * shape.block_bytes, shape.block_bytes), block->bytes);
    volume.write_metadata(block);
  }
}

Reply Engine::execute(const Command& command) {
  ++command_counts_[static_cast<size_t>(command.operation)];
  if (substitute_) return substitute_->execute(command);
  if (const SnapshotId view = machine_->context.view; view != SnapshotId::none && !snapshots_->has(view))
    refuse(ESTALE, "the snapshot has been deleted");
  machine_->context.cycles.spend(State::idle, 1);
  Reply reply;
  run_whole([&] { reply = dispatch(command); });
  return reply;
}

volume::Condition Engine::try_to_finish(PendingRead& read) { return machine_->data.try_to_finish(read); }

void Engine::transact(const Reservation& reservation, const std::function<void()>& commands,
                      const std::function<void()>* on_accepted) {
  if (substitute_) {
    machine_->context.volume.require_writable();
    return commands();
  }
  run_whole([&] {
    Reservation whole = reservation;
    add_cost_of_removal(*machine_, whole);
    machine_->reserve(whole);
    machine_->accept(on_accepted);
    machine_->context.volume.disk().may_defer = false;  // The caller's own state may change before the engine's.
    commands();
  });
}

void Engine::grow(uint64_t size_bytes) {
  if (substitute_) refuse(EOPNOTSUPP, "the core cannot grow a volume");
  Machine& machine = *machine_;
  machine.context.volume.commit();
  run_whole([&] {
    machine.prepare_to_change();
    const Extent added = machine.context.volume.grow(size_bytes);
    machine.superblock.edit_header();  // A size that brings no new block needs its commit too.
    if (added.count > 0) machine.allocator.free(added, device::BlockClass::data);
    machine.store_buffers();
    machine.context.volume.commit();
  });
}

bool Engine::has_snapshots() const { return snapshots_->has_any(); }

SnapshotId Engine::create_snapshot(std::string_view name, format::Time created) {
  SnapshotId id = SnapshotId::none;
  run_whole([&] { id = engine::create_snapshot(*machine_, name, created); });
  return id;
}

void Engine::delete_snapshot(SnapshotId id) {
  run_whole([&] { engine::delete_snapshot(*machine_, id); });
}

void Engine::step_deletion() {
  run_whole([&] { engine::step_deletion(*machine_); });
  if (snapshots_->has_deletions()) return;
  machine_->context.volume.disk().may_defer = false;
  for (const SlotNumber number : std::exchange(stalled_orphans_, {})) finish_orphan(number);
}

void Engine::roll_back(SnapshotId id) {
  run_whole([&] { begin_rollback(*machine_, id); });
  finish_interrupted_work();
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
    case Operation::sync:
      machine.store_buffers();
      if (command.may_return_early) return {.value = machine.context.volume.request_sync()};
      machine.context.volume.sync();
      return {};
    default: break;
  }

  const bool is_root = machine.shape.is_root(command.slot);
  const bool is_file_slot =
      command.slot >= machine.shape.first_file_slot && raw(command.slot) < machine.superblock.header().slot_count;
  if (!is_root && !is_file_slot) return {Status::file_not_found};
  Reply reply{.file = machine.slots.load(command.slot)};
  if (reply.file.slot.kind == SlotKind::free) return {Status::file_not_found};
  if (is_root && (command.operation == Operation::remove || command.operation == Operation::unlink)) refuse(EBUSY);
  switch (command.operation) {
    case Operation::inspect: break;
    case Operation::locate: reply.extent = locate(machine, reply.file, command.offset_bytes); break;
    case Operation::read: return read(machine, reply.file, command);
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
  for (const SlotNumber number : orphans) finish_orphan(number);
}

void Engine::finish_orphan(SlotNumber number) {
  format::Slot slot;
  try {
    slot = machine_->slots.load(number).slot;
    execute({.operation = slot.orphan == Orphan::unlinked ? Operation::remove : Operation::truncate,
             .slot = number,
             .length_bytes = slot.length_bytes});
  } catch (const Error& error) {
    if (error.code() != ENOSPC) {
      machine_->context.volume.log(
          fmt::format("cannot free the blocks of slot {}: {}; run fsck.hwfs", number, error.what()));
    } else if (slot.orphan == Orphan::unlinked) {
      stalled_orphans_.push_back(number);
    }
  }
}

void Engine::note_scanned(uint64_t size_bytes) {
  const device::Simulation* simulation = machine_->context.volume.device().simulation();
  const uint32_t width_bytes =
      simulation != nullptr ? simulation->parameters().engine_scan_bytes : device::SystemParameters{}.engine_scan_bytes;
  machine_->context.cycles.spend(State::scan_data, divide_up(size_bytes, width_bytes));
}

void Engine::set_aside(uint64_t blocks) { machine_->set_aside_blocks = blocks; }

// There may be many engines that read snapshots, so each keeps little, and none of it is counted.
void Engine::borrow_cache(uint64_t size_bytes) {
  if (machine_->context.view != SnapshotId::none) return;
  machine_->context.volume.lend_cache(volume::Borrower::directory_indexes, size_bytes);
}
uint64_t Engine::cache_bytes() const {
  return machine_->context.volume.cache_bytes() / (machine_->context.view == SnapshotId::none ? 1 : 32);
}

Usage Engine::usage() const {
  if (substitute_) return substitute_->usage();
  const format::SuperblockHeader& header = machine_->superblock.header();
  return {machine_->context.volume.block_count(),
          machine_->allocator.free_blocks(),
          machine_->usable_blocks(),
          header.file_count,
          header.slot_count,
          header.protected_files};
}

const volume::ExtentSet& Engine::free_blocks() {
  if (substitute_) refuse(EOPNOTSUPP, "the core cannot do that; mount the volume without -o rtl");
  if (machine_->context.view != SnapshotId::none)
    refuse(EBUSY, "a rollback was cut short, so the free space is not known; mount the volume writable to finish it");
  run_whole([&] { machine_->allocator.load(); });
  return machine_->allocator.freelist();
}

std::shared_ptr<const volume::ExtentSet> Engine::watch_allocations() { return machine_->allocator.watch(); }

uint64_t Engine::edit_count() const { return substitute_ ? substitute_->edit_count() : machine_->context.edits; }
const format::Shape& Engine::shape() const { return machine_->shape; }
const CycleCounter& Engine::cycles() const { return machine_->context.cycles; }
void Engine::watch_states(StateWatcher watcher) { machine_->context.cycles.watch(std::move(watcher)); }

}  // namespace hwfs::engine
