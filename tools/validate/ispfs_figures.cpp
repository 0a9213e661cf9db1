// ISPFS's word query, from the paper by Han et al. It gives one rate, whatever the size of the file.
#include "core/base/size.h"
#include "tools/validate/runs.h"

namespace hwfs::validate {

Figures ispfs_figures() {
  constexpr double kPublishedMbPerS = 74;
  Figures figures;
  for (const uint64_t size_bytes : {100 * kKiB, kMiB, 10 * kMiB, 100 * kMiB}) {
    figures.push_back(figure_of_run(kThroughput, "search " + format_size(size_bytes), kPublishedMbPerS,
                                    {.system = "ispfs-pcm", .workload = "search", .size_bytes = size_bytes}));
  }
  return figures;
}

}  // namespace hwfs::validate
