#include "device/statistics.h"

namespace hwfs::device {

// Not inline: there g++ 12 takes the key's move for an overrun, and it would swell every device's report.
[[gnu::noinline]] void Statistics::add(std::string key, Value value) {
  values.emplace_back(std::move(key), std::move(value));
}

}  // namespace hwfs::device
