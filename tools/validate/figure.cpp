#include "tools/validate/figure.h"

#include <fmt/format.h>

#include <set>

#include "device/base/error.h"

namespace hwfs::validate {

Figures all_figures() {
  Figures all;
  for (const auto add : {add_ideal_figures, add_ml410_figures, add_ml605_figures, add_bluessd_figures,
                         add_ispfs_figures, add_minflash_figures})
    add(all);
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
