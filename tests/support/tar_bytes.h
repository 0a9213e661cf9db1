// The parts of tar archives that no command writes.
#pragma once

#include <fmt/format.h>

#include <string>
#include <vector>

#include "device/base/bytes.h"

namespace hwfs::test {

constexpr size_t kTarBlockBytes = 512;

inline std::string padded_to_blocks(std::string bytes) {
  bytes.resize(round_up(bytes.size(), kTarBlockBytes));
  return bytes;
}

inline void set_tar_checksum(std::string& archive, size_t header_offset) {
  archive.replace(header_offset + 148, 8, 8, ' ');
  int sum = 0;
  for (const char byte : archive.substr(header_offset, kTarBlockBytes)) sum += static_cast<uint8_t>(byte);
  archive.replace(header_offset + 148, 6, fmt::format("{:06o}", sum));
}

// A ustar header, whose `fields` replace the bytes at their offsets, and the data.
inline std::string tar_member(char type, const std::string& name, const std::string& data = "",
                              const std::vector<std::pair<size_t, std::string>>& fields = {}) {
  std::vector<std::pair<size_t, std::string>> all = {
      {0, name},     {100, "755"},  {108, "1"},     {116, "2"}, {124, fmt::format("{:o}", data.size())},
      {136, "1750"}, {156, {type}}, {257, "ustar"}, {263, "00"}};
  all.insert(all.end(), fields.begin(), fields.end());
  std::string header(kTarBlockBytes, '\0');
  for (const auto& [offset, bytes] : all) header.replace(offset, bytes.size(), bytes);
  set_tar_checksum(header, 0);
  return header + padded_to_blocks(data);
}

inline std::string tar_file(const std::string& name, const std::string& data = "text") {
  return tar_member('0', name, data);
}
inline std::string tar_directory(const std::string& name) { return tar_member('5', name); }
inline std::string tar_hard_link(const std::string& name, const std::string& target) {
  return tar_member('1', name, "", {{157, target}});
}
inline std::string tar_symlink(const std::string& name, const std::string& target) {
  return tar_member('2', name, "", {{157, target}});
}

// `type` is 'x' for a local header, or 'g' for a global one.
inline std::string pax_header(char type, const std::vector<std::string>& records) {
  std::string data;
  for (const std::string& record : records) data += fmt::format("{:04} {}\n", record.size() + 6, record);
  return tar_member(type, "pax", data);
}

inline std::string tar_end() { return std::string(2 * kTarBlockBytes, '\0'); }

}  // namespace hwfs::test
