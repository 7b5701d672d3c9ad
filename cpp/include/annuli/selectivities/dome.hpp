// Two half-normal limbs that meet at a peak of one. The right limb falls to a floor.
#pragma once

#include <array>

#include "annuli/numbers.hpp"

namespace annuli {

template <class T>
T dome_selectivity(double length, const T& peak, const T& sd_left, const T& sd_right,
                   const T& floor) {
  const T beyond = length - peak;
  const T bell = exp(-0.5 * square(T(beyond / if_below(beyond, 0.0, sd_left, sd_right))));
  return if_below(beyond, 0.0, bell, T(floor + (1.0 - floor) * bell));
}

struct LengthDome {
  static constexpr const char* name = "length_dome";
  static constexpr std::array<const char*, 4> parameters{"peak", "sd_left", "sd_right", "floor"};
  static constexpr bool by_length = true;

  template <class T>
  static T log_at(double length, const T* x) {
    return log(dome_selectivity(length, x[0], x[1], x[2], x[3]) + 1e-100);
  }
};

}  // namespace annuli
