#include "tools/validate/figure.h"

#include <algorithm>
#include <iterator>

namespace hwfs::validate {

Figures all_figures() {
  Figures all;
  const auto add = [&](Figures family) { std::ranges::move(family, std::back_inserter(all)); };
  add(ideal_figures());
  add(ml410_figures());
  add(ml605_figures());
  add(bluessd_figures());
  return all;
}

}  // namespace hwfs::validate
