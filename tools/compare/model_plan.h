#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace hwfs::compare {

// True if the DEVICE argument names a model, and no image or block device.
bool is_model(const std::string& device);

// A model to be made again and again. The files that the user named give their parameters, and are never written.
class ModelPlan {
 public:
  static constexpr const char* kSystemFile = "system.json";

  ModelPlan(std::string device, uint64_t needed_bytes);

  // Makes a new model and its system file in the directory, and returns its size. Throws if that is too small.
  uint64_t make(const std::filesystem::path& directory) const;

 private:
  std::string device_;
  uint64_t needed_bytes_;
  std::string system_text_;
};

}  // namespace hwfs::compare
