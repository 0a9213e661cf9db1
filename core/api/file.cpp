#include "core/api/state.h"

namespace hwfs {
namespace {

using posix::FileSystem;

// Zeros for an in-place read of a hole, which has no bytes on the device.
ConstBytes zeros_up_to(uint64_t size_bytes) {
  static const ByteVector zeros(64 * kKiB);
  return ConstBytes(zeros).first(std::min<uint64_t>(size_bytes, zeros.size()));
}

}  // namespace

File::File() noexcept = default;
File::File(std::unique_ptr<State> state) noexcept : state_(std::move(state)) {}
File::File(File&& other) noexcept = default;

File& File::operator=(File&& other) noexcept {
  File taken(std::move(other));
  std::swap(state_, taken.state_);
  return *this;
}

File::~File() {
  try {
    close();
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): whoever wants to know calls close.
  }
}

File::State& File::state() const {
  if (!state_) translating("", "", [] { refuse(EBADF, "the file is closed"); });
  return *state_;
}

size_t File::read(std::span<std::byte> into) {
  State& file = state();
  size_t count = 0;
  file.volume->use(file.path, [&](FileSystem& files) { count = files.read(file.slot, file.position, into); });
  file.position += count;
  return count;
}

std::span<const std::byte> File::read_in_place(size_t most_bytes) {
  State& file = state();
  ConstBytes bytes;
  file.volume->use(file.path, [&](FileSystem& /*files*/) {
    const engine::Reply reply = file.volume->stack->engine.execute({.operation = engine::Operation::map,
                                                                    .slot = file.slot,
                                                                    .offset_bytes = file.position,
                                                                    .length_bytes = most_bytes});
    bytes = reply.in_place.empty() ? zeros_up_to(reply.value) : reply.in_place;
  });
  file.position += bytes.size();
  return bytes;
}

void File::write(std::span<const std::byte> from) {
  State& file = state();
  file.volume->use(file.path, [&](FileSystem& files) {
    file.require_writable();
    while (!from.empty()) {
      const uint64_t count = files.write(file.slot, file.position, from);
      file.position += count;
      from = from.subspan(count);
    }
  });
}

void File::seek(uint64_t offset_bytes) {
  State& file = state();
  file.volume->use(file.path, [&](FileSystem& files) {
    if (offset_bytes > INT64_MAX) refuse(EINVAL, "{}: no file has the offset {}", file.path, offset_bytes);
    file.position = files.seek(file.slot, offset_bytes, engine::SeekTarget::position);
  });
}

uint64_t File::position() const { return state().position; }

uint64_t File::size() const {
  const State& file = state();
  uint64_t size_bytes = 0;
  file.volume->use(file.path, [&](FileSystem& files) { size_bytes = files.stat(file.slot).size_bytes; });
  return size_bytes;
}

void File::resize(uint64_t size_bytes) {
  const State& file = state();
  file.volume->use(file.path, [&](FileSystem& files) {
    file.require_writable();
    files.change(file.slot, {.size_bytes = size_bytes});
  });
}

void File::close() {
  const std::unique_ptr<State> file = std::move(state_);
  if (!file || !file->volume->stack) return;
  file->volume->use(file->path, [&](FileSystem& files) {
    files.close(file->slot);
    files.release(file->slot, 1);
  });
}

}  // namespace hwfs
