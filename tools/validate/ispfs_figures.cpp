// ISPFS's word query, from the paper by Han et al. It gives one rate, whatever the size of the file.
#include "device/base/size.h"
#include "tools/validate/runs.h"

namespace hwfs::validate {

void add_ispfs_figures(Figures& figures) {
  constexpr double kPublishedMbPerS = 74;
  for (const uint64_t size_bytes : {100 * kKiB, kMiB, 10 * kMiB, 100 * kMiB}) {
    // The matcher's width and buffering are not published. They were chosen to give this rate.
    figures.push_back(as(size_bytes == 100 * kMiB ? Kind::fitted : Kind::repeat,
                         figure_of_run(kThroughput, "search " + format_size(size_bytes), kPublishedMbPerS,
                                       {.system = "ispfs-pcm", .workload = "search", .size_bytes = size_bytes})));
  }
}

}  // namespace hwfs::validate
