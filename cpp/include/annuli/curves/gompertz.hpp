#pragma once

#include "annuli/numbers.hpp"

namespace annuli {

template <class T>
struct Gompertz {
  static constexpr int parameter_count = 3;
  T linf, k, t_inflection;

  T operator()(const T& age) const { return linf * exp(-exp(k * (t_inflection - age))); }
};

}  // namespace annuli
