#include "tests/rtl/core_rig.h"

namespace hwfs::test {
namespace {

uint64_t size_for(uint32_t block_bytes, uint64_t blocks) {
  return format::kSecondHeadersOffsetBytes + 3 * std::max<uint64_t>(block_bytes, 4 * kKiB) + blocks * block_bytes;
}

}  // namespace

CoreRig::CoreRig(uint32_t block_bytes, uint64_t blocks)
    : disk(new ShufflingDevice(size_for(block_bytes, blocks))),
      volume({.size_bytes = size_for(block_bytes, blocks),
              .profile = format::Profile::classic,
              .block_bytes = block_bytes},
             std::unique_ptr<device::Device>(disk)) {}

void CoreRig::switch_to_core(MakeCore make_core, uint64_t seed) {
  volume.close();
  attached_ = volume::attach(*disk, {});
  core_ = make_core(*attached_, cycles, seed);
}

void CoreRig::switch_to_engine() {
  core_.reset();
  attached_->close();
  volume.open();
}

rtl::Reply CoreRig::run(rtl::Operation operation, const std::string& name) {
  return run(operation, rtl::argument_for(text_field<8>(name)));
}

rtl::Reply CoreRig::write(uint64_t offset_bytes, const std::string& bytes) {
  run(rtl::Operation::seek, offset_bytes);
  return core_->run({rtl::Operation::write, bytes.size(), {}, text_bytes(bytes), offset_bytes});
}

rtl::Reply CoreRig::read(uint64_t offset_bytes, std::string& bytes) {
  run(rtl::Operation::seek, offset_bytes);
  const rtl::Reply reply = core_->run({rtl::Operation::read, bytes.size(), std::as_writable_bytes(std::span(bytes))});
  bytes.resize(reply.count_bytes);
  return reply;
}

uint32_t CoreRig::word(BlockNumber block, uint32_t index) {
  return load<uint32_t>(text_bytes(volume.peek(volume.offset_of(block) + uint64_t{4} * index, 4)));
}

void CoreRig::set_word(BlockNumber block, uint32_t index, uint32_t value) {
  volume.poke(volume.offset_of(block) + uint64_t{4} * index, std::string(as_text(bytes_of(value))));
}

}  // namespace hwfs::test
