// The 512-byte header of an archive's member, in the V7, ustar, star and GNU formats.
#pragma once

#include <array>

#include "tools/files/tree.h"

namespace hwfs::tools::tar {

constexpr size_t kBlockBytes = 512;

enum class Type : char {
  old_file = '\0',
  file = '0',
  hard_link = '1',
  symbolic_link = '2',
  character_device = '3',
  block_device = '4',
  directory = '5',
  fifo = '6',
  contiguous_file = '7',
  pax_global = 'g',
  pax_local = 'x',
  solaris_acl = 'A',
  incremental_directory = 'D',
  long_link_target = 'K',
  long_name = 'L',
  continued_file = 'M',
  sparse_file = 'S',
  volume_label = 'V',
  solaris_pax_local = 'X',
};

struct Field {
  size_t offset;
  size_t length;
};

constexpr Field kName{0, 100};
constexpr Field kMode{100, 8};
constexpr Field kUid{108, 8};
constexpr Field kGid{116, 8};
constexpr Field kSize{124, 12};
constexpr Field kModified{136, 12};
constexpr Field kLinkTarget{157, 100};
constexpr Field kDeviceMajor{329, 8};
constexpr Field kDeviceMinor{337, 8};

struct Header {
  bool has_valid_checksum() const;
  bool has_magic() const;
  Type type() const;
  std::string path() const;
  std::string_view text(Field field) const;
  // Octal, or base 256. Throws if it is neither.
  int64_t number(Field field) const;
  uint64_t count(Field field) const;
  // Only GNU's incremental dumps have it.
  std::optional<int64_t> accessed_seconds() const;

  // Adds the extents that a sparse file's header lists, and those of the blocks that continue it. Returns the file's
  // size, or nothing if the format has no sparse files.
  std::optional<uint64_t> read_sparse_map(std::vector<DataPiece>& pieces,
                                          const std::function<Header()>& next_block) const;

  std::array<char, kBlockBytes> bytes{};
};

}  // namespace hwfs::tools::tar
