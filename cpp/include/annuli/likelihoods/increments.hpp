// The growth of tagged fish as increments (Francis 1988); Fabens' method is its simplest case.
//
// The yearly increment is linear in length, through g_a and g_b at the lengths a and b. With
// r = (g_a - g_b) / (b - a) = 1 - exp(-k), the increment in a seasonal time t is
//
//   (linf - L) (1 - exp(-k t)) = (g_a - r (L - a)) (1 - (1 - r)^t) / r,
//
// and the second form passes smoothly through r = 0, where linf is infinite, to growth that speeds
// up.
#pragma once

#include "annuli/numbers.hpp"

namespace annuli {

struct IncrementSettings {
  double a, b;
  double range;  // of the observed increments, over which outliers are uniform
};

template <class T, class Data>
T expected_increment(const IncrementSettings& lengths, const T& g_a, const T& g_b,
                     const T& amplitude, const T& peak, const Data& release_length,
                     const Data& release_date, const Data& liberty) {
  const T wave =
      sin(2.0 * pi * (release_date + liberty - peak)) - sin(2.0 * pi * (release_date - peak));
  const T r = (g_a - g_b) * (1.0 / (lengths.b - lengths.a));
  const T stretched = (liberty + amplitude * wave * (0.5 / pi)) * log1p_ratio(T(-r));  // k t / r
  return (g_a - r * (release_length - lengths.a)) * stretched * expm1_ratio(T(-r * stretched));
}

template <class T, class Data>
T increment_nll(const Data& increment, const T& expected, const T& nu, const T& sd, const T& bias) {
  const T variance = square(T(nu * expected)) + sd * sd;
  return 0.5 * (square(T(expected + bias - increment)) / variance + log(variance)) +
         log_sqrt_two_pi;
}

}  // namespace annuli
