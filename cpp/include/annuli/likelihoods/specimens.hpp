// One fish's nll in each of the small models of a stock's biology.
#pragma once

#include "annuli/numbers.hpp"

namespace annuli {

// The chance of being mature is logistic in x, a length or an age.
template <class T>
T maturity_nll(double x, double mature, const T& x50, const T& x95) {
  constexpr double log_19 = 2.9444389791664403;
  const T logit = log_19 * (x - x50) / (x95 - x50);
  return softplus(logit) - mature * logit;
}

// Weight is lognormal about a length^b. This is the density of its logarithm.
template <class T>
T weight_nll(double log_length, double log_weight, const T& log_a, const T& b, const T& sd) {
  return 0.5 * square(T((log_a + b * log_length - log_weight) / sd)) + log(sd) + log_sqrt_two_pi;
}

// The years that a fish has lived beyond the first fully selected age are geometric. For a fish
// in a plus group they are not `exact`, but the least that it may have lived.
template <class T>
T catch_curve_nll(double years, double exact, const T& z) {
  return z * years - exact * log(1.0 - exp(-z));
}

// Readings are normal about a fish's age. `squares` is their sum of squares about their mean, over
// that mean squared, and `contrasts` is one less than their number, since the age is not known.
template <class T>
T readings_nll(double squares, double contrasts, const T& cv) {
  return 0.5 * squares / square(cv) + contrasts * (log(cv) + log_sqrt_two_pi);
}

}  // namespace annuli
