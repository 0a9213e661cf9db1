// A buffer for the links of one kind of chain: inode blocks, or double-indirect blocks.
#pragma once

#include "core/engine/allocator.h"
#include "core/engine/command.h"
#include "core/format/list_blocks.h"

namespace hwfs::engine {

// A pointer block: its position among the file's blocks of its kind, and its address.
struct Placed {
  uint32_t position = 0;
  BlockNumber address = BlockNumber::none;
};

class PointerBuffer {
 public:
  PointerBuffer(Context& context, Allocator& allocator, uint32_t magic, State reading, State writing)
      : context_(context), allocator_(allocator), magic_(magic), buffer_(context, reading, writing) {}

  // Reads a block, checks that it is the file's and no earlier than `least.position`, and returns its position.
  uint32_t load(const File& file, Placed least);

  // A new block for the file, which `create` then starts in the buffer.
  BlockNumber allocate(File& file);
  void create(const File& file, Placed placed, BlockNumber link);
  // Frees the block that the buffer holds, and returns its link.
  BlockNumber release(File& file);

  // The position of the block in the buffer, if it is this file's.
  std::optional<uint32_t> position_in(const File& file) const;
  BlockNumber link() const { return format::link_of(view()); }
  bool is_empty() const { return format::has_no_pointers(view(), context_.shape); }
  ConstBytes view() const { return buffer_.view(); }
  Bytes edit() { return buffer_.edit(); }
  void store() { buffer_.store(); }

 private:
  Context& context_;
  Allocator& allocator_;
  uint32_t magic_;
  Buffer buffer_;
  SlotNumber owner_ = SlotNumber::none;
  uint32_t position_ = 0;
};

}  // namespace hwfs::engine
