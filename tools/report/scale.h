#pragma once

#include <string>
#include <vector>

namespace hwfs::report {

// Maps values to places along an axis that begins and ends on round numbers. A linear one includes zero.
class Scale {
 public:
  Scale(const std::vector<double>& values, bool logarithmic, double first_place, double last_place);

  // Ends the axis at the outermost of these, unless that leaves it no length.
  void use_ticks(std::vector<double> ticks);

  // False for what has no place: infinities, NaN and, on a logarithmic axis, zero and below.
  bool shows(double value) const;
  double place(double value) const;
  const std::vector<double>& ticks() const { return ticks_; }

 private:
  bool logarithmic_;
  double first_place_;
  double last_place_;
  std::vector<double> ticks_;
};

// Three significant digits, or the whole number: "0.0123", "45.6", "7890".
std::string format_value(double value);

}  // namespace hwfs::report
