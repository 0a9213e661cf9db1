// What a DEVICE argument or a system file asks for, before anything is opened.
#pragma once

#include <filesystem>

#include "device/system/parameter.h"
#include "device/time/simulation.h"

namespace hwfs::device {

struct Kind;

constexpr size_t kMaxDevices = 1024;  // In one system.
constexpr size_t kMaxNesting = 8;     // Of arrays and system files.

struct DeviceDescription {
  const Kind* kind = nullptr;
  std::string place;  // Where it was written, for messages.
  std::string path;   // Empty for an array, and for a device that lives in memory.
  Settings settings;
  std::vector<DeviceDescription> members;
  std::string uri;  // Of an NBD server.

  // What messages call it.
  std::string name() const;

  bool is_volatile() const;
  bool is_timed() const;
  bool is_remote() const;
  bool has_mirror() const;
  std::vector<std::string> paths() const;
};

struct SystemDescription {
  Settings settings;
  DeviceDescription device;
};

Parameters parameters_of(SystemParameters& system);

// The texts of examples/systems, which the build embeds, by their files' names without ".json".
const std::map<std::string, std::string_view>& built_in_systems();

// The same DEVICE, with every path in it absolute and free of links.
std::string absolute_name(const std::string& name);

// Reads DEVICE arguments and system files, which may name each other. It checks every key and value, and opens
// nothing but system files.
class SystemReader {
 public:
  static SystemDescription read_name(const std::string& name);

  // The contents of a system file. `path` is its name in messages, and where its relative paths start.
  static SystemDescription read_json(std::string_view text, const std::string& path);

 private:
  struct Node;
  class TreeBuilder;
  struct Origin {
    std::filesystem::path directory;
    size_t nesting = 0;
  };

  // device_name.cpp
  DeviceDescription from_name(std::string_view name, const std::string& place, const Origin& origin);
  DeviceDescription array_from_name(DeviceDescription array, std::string_view list, const Origin& origin);

  // system_file.cpp
  DeviceDescription from_file(const std::string& path, const Origin& origin);
  DeviceDescription from_json(std::string_view text, const std::string& path, size_t nesting);
  DeviceDescription from_node(const Node& node, const Origin& origin);

  // description.cpp
  void count_device(const std::string& place, const Origin& origin);
  SystemDescription finish(DeviceDescription device);

  Settings system_settings_;
  size_t devices_ = 0;
};

}  // namespace hwfs::device
