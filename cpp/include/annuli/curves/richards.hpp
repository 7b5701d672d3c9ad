// Richards' curve, linf (1 + shape e)^(-1 / shape) with e = exp(-k (age - t_inflection)).
//
// Written as linf exp(-e h(shape e)) with h(x) = log(1 + x) / x. Since h(0) = 1, it passes
// smoothly through shape = 0 (Gompertz), where the textbook form is 0 / 0. For shape < 0 the
// curve starts at a finite age, and the length before that age is zero.
#pragma once

#include "annuli/numbers.hpp"

namespace annuli {

template <class T>
struct Richards {
  static constexpr int parameter_count = 4;
  T linf, k, t_inflection, shape;

  T operator()(const T& age) const {
    constexpr double start = -1.0 + 1e-12;
    const T e = exp(k * (t_inflection - age));
    const T x = shape * e;
    const T length = linf * exp(-e * log1p_ratio(if_below(x, start, T(0.0), x)));
    return if_below(x, start, T(0.0), length);
  }
};

}  // namespace annuli
