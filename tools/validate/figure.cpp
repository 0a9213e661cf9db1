#include "tools/validate/figure.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <set>

#include "core/base/error.h"

namespace hwfs::validate {

Figures all_figures() {
  Figures all;
  const auto add = [&](Figures family) { std::ranges::move(family, std::back_inserter(all)); };
  add(ideal_figures());
  add(ml410_figures());
  add(ml605_figures());
  add(bluessd_figures());
  add(ispfs_figures());
  add(minflash_figures());
  return all;
}

Figures figures_of(const std::string& system) {
  Figures figures = all_figures();
  std::set<std::string> systems;
  for (const Figure& figure : figures) systems.insert(figure.system);
  if (!systems.contains(system)) {
    refuse(EINVAL, "'{}' has no published figures; name one of {}, or none for all", system, fmt::join(systems, ", "));
  }
  std::erase_if(figures, [&](const Figure& figure) { return figure.system != system; });
  return figures;
}

}  // namespace hwfs::validate
