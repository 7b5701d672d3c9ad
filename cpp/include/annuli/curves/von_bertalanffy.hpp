#pragma once

#include "annuli/numbers.hpp"

namespace annuli {

template <class T>
struct VonBertalanffy {
  static constexpr int parameter_count = 3;
  T linf, k, t0;

  T operator()(const T& age) const { return linf * (1.0 - exp(k * (t0 - age))); }
};

}  // namespace annuli
