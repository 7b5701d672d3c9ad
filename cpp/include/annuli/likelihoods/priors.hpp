// Minus the log density of each family of priors, up to a constant.
#pragma once

#include "annuli/numbers.hpp"

namespace annuli {

// gamma_precision is a gamma density of 1 / x^2. All but the normal are for positive x.
enum class PriorFamily {
  gamma_precision,
  half_normal,
  half_cauchy,
  lognormal,
  exponential,
  normal
};

// A sampler has both x and its logarithm at hand; the normal needs only x.
template <class T>
T prior_nll(PriorFamily family, double first, double second, const T& x, const T& log_x) {
  switch (family) {
    case PriorFamily::gamma_precision:
      return (2.0 * first + 1.0) * log_x + second * exp(-2.0 * log_x);
    case PriorFamily::half_normal:
      return 0.5 * square(T(x / first));
    case PriorFamily::half_cauchy:
      return log(1.0 + square(T(x / first)));
    case PriorFamily::lognormal:
      return 0.5 * square(T((log_x - log(first)) / second)) + log_x - log(first);
    case PriorFamily::exponential:
      return x / first;
    default:
      return 0.5 * square(T((x - first) / second));
  }
}

}  // namespace annuli
