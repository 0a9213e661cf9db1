// A model that any file system can use: `hwfs serve` exports it, nbdfuse shows the export as a file, and for root a
// loop device shows that as a disk, with no cache in between.
#pragma once

#include "tools/compare/model_plan.h"
#include "tools/compare/mount.h"
#include "tools/compare/readings.h"
#include "tools/compare/toolbox.h"

namespace hwfs::compare {

class ServedModel : NonCopyable {
 public:
  // Throws if the model is too small, or a program is missing. It works in `directory`, which it makes.
  ServedModel(Supervisor& supervisor, const Toolbox& toolbox, ModelPlan plan, std::filesystem::path directory);
  ~ServedModel() { stop(); }

  uint64_t size_bytes() const { return size_bytes_; }

  // Puts a model that has never been used in the place of the last, and returns the path that leads to it.
  std::string renew();
  // What it has done since then.
  DeviceWork work();

 private:
  void make_anew();
  std::string next_line();
  std::string attach_loop_device(const std::string& file);
  void stop();

  Supervisor& supervisor_;
  const Toolbox& toolbox_;
  ModelPlan plan_;
  std::filesystem::path directory_;
  uint64_t size_bytes_ = 0;
  std::vector<pid_t> older_children_ = child_ids();
  std::optional<Process> server_;
  size_t heard_bytes_ = 0;  // Of the server's output.
  std::optional<Mount> file_;
  Descriptor loop_device_;  // It is taken down when its last user closes it.
};

}  // namespace hwfs::compare
