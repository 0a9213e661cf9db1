// The interface of a minFlash board: ReadPage, WritePage and EraseBlock, and the Ack that ends each.
#pragma once

#include <optional>

#include "device/nand/nand_file.h"

namespace hwfs::device::flash {

using Host = uint32_t;

enum class PageOperation : uint8_t { read_page, write_page, erase_block };

struct Address {
  uint32_t board = 0;
  uint32_t bus = 0;
  uint32_t chip = 0;
  uint32_t block = 0;
  uint32_t page = 0;
};

enum class Status : uint8_t {
  ok,
  bad_block,
  uncorrectable,
  refused,  // The command broke a rule of NAND, or the board's file failed.
};

struct Outcome {
  Status status = Status::ok;
  uint32_t bad_sectors = 0;  // A bit for each sector of the page that is uncorrectable.
};

// The buffers are the host's until the Ack. A read fills them, and a write takes them.
struct Command {
  PageOperation operation = PageOperation::read_page;
  Address address;
  Bytes data;                     // Empty without payload.
  std::span<nand::Spare> spares;  // One for each sector, or none.
  // Set by a host that has had Chips perform the command already, so that only its time is left to pass.
  std::optional<Outcome> outcome;
};

struct Ack {
  Host host;
  Tag tag;
  Outcome outcome;
};

}  // namespace hwfs::device::flash
