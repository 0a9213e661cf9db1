// Linux opens no regular file for writing on a read-only mount, so the command file also takes an instruction by
// ioctl, on a handle of any kind.
#pragma once

#include <sys/ioctl.h>

#include <array>
#include <cstdint>

namespace hwfs {

// The text that one write to the command file would have carried.
struct InstructionPart {
  uint32_t length_bytes = 0;
  std::array<char, 4092> text{};
};

constexpr unsigned kWriteInstruction = _IOW('h', 0xC1, InstructionPart);
static_assert(sizeof(InstructionPart) == 4096);

}  // namespace hwfs
