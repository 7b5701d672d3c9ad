// Von Bertalanffy growth whose rate is multiplied by 1 + amplitude cos(2 pi (date - peak)).
// Dates are in years; only their fraction counts.
#pragma once

#include "annuli/numbers.hpp"

namespace annuli {

template <class T>
struct SeasonalVonBertalanffy {
  static constexpr int parameter_count = 5;
  T linf, k, t0, amplitude, peak;

  T operator()(const T& age, const T& date) const {
    const T season = amplitude * sin(2.0 * pi * (date - peak)) * (0.5 / pi);
    return linf * (1.0 - exp(k * (t0 - age - season)));
  }
};

}  // namespace annuli
