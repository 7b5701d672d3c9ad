#pragma once

#include "annuli/numbers.hpp"

namespace annuli {

template <class T>
struct Logistic {
  static constexpr int parameter_count = 3;
  T linf, k, t_inflection;

  T operator()(const T& age) const { return linf / (1.0 + exp(k * (t_inflection - age))); }
};

}  // namespace annuli
