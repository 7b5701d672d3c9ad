// The standard normal distribution function. Another number type needs its own overload.
#pragma once

#include <cmath>

#include "annuli/dual.hpp"

namespace annuli {

inline double normal_cdf(double z) { return 0.5 * std::erfc(-z * std::sqrt(0.5)); }

template <class T, std::enable_if_t<Taped<T>::known, int> = 0>
T normal_cdf(const T& z) {
  return Taped<T>::normal_cdf(z);
}

template <class S, int N, int Order>
Dual<S, N, Order> normal_cdf(const Dual<S, N, Order>& z) {
  const S density = exp(-0.5 * z.value * z.value - log_sqrt_two_pi);
  return z.chain(normal_cdf(z.value), density, -z.value * density);
}

}  // namespace annuli
