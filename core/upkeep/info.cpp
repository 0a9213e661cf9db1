// Describing a volume, or where one of its files lies.
#include "core/posix/paths.h"
#include "core/upkeep/file_walk.h"
#include "core/upkeep/members.h"
#include "core/upkeep/placement.h"
#include "core/upkeep/task_kinds.h"
#include "device/base/text.h"

namespace hwfs::upkeep {
namespace {

Fields describe_volume(posix::Stack& stack) {
  const format::Label& label = stack.volume->label();
  const format::State& state = stack.volume->state();
  const engine::Usage usage = stack.engine.usage();
  return {{"name", field_text(label.name)},
          {"uuid", format_uuid(label.uuid)},
          {"profile", format::profile_name(label.profile)},
          {"format_version", label.version},
          {"compatible_features", label.compatible_features},
          {"read_only_features", label.read_only_features},
          {"incompatible_features", label.incompatible_features},
          {"created", format_utc(label.created_seconds)},
          {"state", state.dirty != 0 ? "dirty" : "clean"},
          {"error", state.error != 0 ? Value(field_text(state.error_text)) : Value()},
          {"size_bytes", stack.volume->layout().size_bytes()},
          {"largest_size_bytes", format::Layout::largest_size_bytes(label)},
          {"block_bytes", label.block_bytes},
          {"journal_bytes", uint64_t{2} * stack.volume->layout().longest_body_blocks() * label.block_bytes},
          {"superblock_blocks", label.superblock_blocks},
          {"total_blocks", usage.total_blocks},
          {"used_blocks", usage.total_blocks - usage.free_blocks},
          {"free_blocks", usage.free_blocks},
          {"reserved_blocks", usage.free_blocks - usage.usable_blocks},
          {"available_bytes", stack.files.capacity().available_blocks * label.block_bytes},
          {"files", usage.file_count}};
}

Value describe_chain(volume::Volume& volume, BlockNumber first) {
  std::vector<uint32_t> blocks;
  for (const BlockNumber block : chain_from(volume, first)) blocks.push_back(raw(block));
  return Value::list(blocks);
}

Fields describe_extent(const FileExtent& extent, const format::Layout& layout) {
  const format::Pointer& first = extent.first;
  const bool is_lost = first.is_lost();
  return {{"file_block", extent.index},
          {"blocks", extent.count},
          {"first_block", is_lost ? Value() : Value(raw(first.block))},
          {"volume_offset_bytes", is_lost ? Value() : Value(layout.offset_bytes(layout.homes_of(first.block).home))},
          {"state", is_lost              ? "lost"
                    : first.is_written() ? "written"
                                         : "preallocated"}};
}

Fields describe_file(posix::Stack& stack, const std::string& path) {
  const posix::Stat file = find_file(stack.files, path, posix::LastLink::keep);
  const format::Slot slot =
      stack.engine.execute({.operation = engine::Operation::inspect, .slot = file.slot}).file.slot;
  const std::vector<FileExtent> extents = extents_of(stack, file.slot);
  std::vector<Fields> runs;
  runs.reserve(extents.size());
  for (const FileExtent& extent : extents) runs.push_back(describe_extent(extent, stack.volume->layout()));
  return {{"path", path},
          {"type", posix::type_name(file.attributes.mode).word},
          {"slot", raw(file.slot)},
          {"generation", file.generation},
          {"attribute_slot", slot.attribute_file == SlotNumber::none ? Value() : Value(raw(slot.attribute_file))},
          {"size_bytes", file.size_bytes},
          {"allocated_bytes", file.allocated_bytes},
          {"inode_blocks", describe_chain(*stack.volume, slot.root_inode)},
          {"double_indirect_blocks", describe_chain(*stack.volume, slot.root_double_indirect)},
          {"fragments", count_fragments(extents)},
          {"runs", Value::list(runs)}};
}

// It reads the map of every regular file. If that meets damage, the rest of the description is still worth having.
class VolumeInfo final : public Task {
 public:
  explicit VolumeInfo(posix::Stack& stack)
      : stack_(stack),
        facts_(describe_volume(stack)),
        files_(stack.engine, {[this](const engine::File& file, const FileExtent& extent) { count(file, extent); },
                              [](SlotNumber /*slot*/, const Error& error) { throw error; }}) {}

  volume::Condition step(bool /*is_alone*/) override {
    try {
      files_.step();
      if (!files_.is_done()) return {};
      add_fragmentation();
    } catch (const Error& error) {
      facts_.emplace_back(error.kind() == ErrorKind::damage ? "damage" : "failure", error.what());
    }
    stack_.volume->disk().may_defer = false;
    add_health();
    is_done_ = true;
    return {};
  }
  bool is_done() const override { return is_done_; }
  Progress progress() const override { return files_.progress("reading"); }
  std::string result() const override { return encode_result(facts_); }

 private:
  void count(const engine::File& file, const FileExtent& extent) {
    if (extent.first.is_lost()) note_lost(file.number);
    if (file.slot.kind != format::SlotKind::data || !extent.first.has_block()) return;
    if (std::exchange(last_file_, file.number) != file.number) {
      ++files_with_data_;
      fragments_of_file_ = 0;
      next_block_ = BlockNumber::none;
    }
    if (extent.first.block == std::exchange(next_block_, extent.blocks().end())) return;
    ++fragments_;
    if (++fragments_of_file_ == 2) ++fragmented_files_;
  }

  void note_lost(SlotNumber slot) {
    if (stack_.damaged_files.contains(slot)) return;
    stack_.damaged_files.add(slot, posix::path_of(stack_.files, slot).value_or(fmt::format("#{}", slot)));
  }

  void add_health() {
    volume::Volume& volume = *stack_.volume;
    const std::string& reason = volume.read_only_reason();
    facts_.emplace_back("read_only_reason", reason.empty() ? Value() : Value(reason));
    facts_.emplace_back("failed_requests", volume.disk().times().failed);
    facts_.emplace_back("checksum_failures", volume.healing_counts().all_checksum_failures());
    facts_.emplace_back("repaired_blocks", volume.healing_counts().repaired_blocks);
    code_of([&] { facts_.emplace_back("snapshots", stack_.snapshots.catalog().list().size()); });
    facts_.emplace_back("members", describe_members(volume.device()));
    facts_.emplace_back("damaged_files", Value::list(stack_.damaged_files.paths()));
  }

  void add_fragmentation() {
    const std::vector<Extent> free = stack_.engine.free_blocks().extents();
    const uint64_t longest_blocks = free.empty() ? 0 : std::ranges::max(free, {}, &Extent::count).count;
    facts_.emplace_back("files_with_data", files_with_data_);
    facts_.emplace_back("fragmented_files", fragmented_files_);
    facts_.emplace_back("fragments", fragments_);
    facts_.emplace_back("free_runs", free.size());
    facts_.emplace_back("longest_free_run_bytes", longest_blocks * stack_.engine.shape().block_bytes);
  }

  posix::Stack& stack_;
  Fields facts_;
  FileWalk files_;
  bool is_done_ = false;

  uint64_t files_with_data_ = 0;
  uint64_t fragmented_files_ = 0;
  uint64_t fragments_ = 0;
  SlotNumber last_file_ = SlotNumber::none;
  uint64_t fragments_of_file_ = 0;
  BlockNumber next_block_ = BlockNumber::none;
};

}  // namespace

std::unique_ptr<Task> start_info(posix::Stack& stack, const Arguments& arguments) {
  if (arguments.empty()) return std::make_unique<VolumeInfo>(stack);
  return in_one_step(stack, [&stack, path = arguments[0]] { return encode_result(describe_file(stack, path)); });
}

}  // namespace hwfs::upkeep
