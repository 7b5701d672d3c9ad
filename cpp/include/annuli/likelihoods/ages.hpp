// A fish of known age: its length is normal about the curve.
#pragma once

#include "annuli/curves/mean_length.hpp"
#include "annuli/likelihoods/spread.hpp"

namespace annuli {

template <class T, class Data>
T length_nll(const Data& length, const T& mean, const T& age, const Spread<T>& spread) {
  return spread.nll(length, mean, spread(mean, age));
}

template <class Curve, class T, class Data>
T aged_fish_nll(const Curve& curve, const Spread<T>& spread, const Data& length, const T& age,
                const Calendar<Data>& calendar) {
  return length_nll(length, mean_length(curve, age, calendar), age, spread);
}

// Where each fish has a linf of its own, with a CV of `cv_linf`, that adds to the spread of its
// length.
template <class T>
T length_variance(const T& mean, const T& age, const Spread<T>& spread, const T& cv_linf) {
  return square(T(cv_linf * mean)) + 1.0 / square(spread(mean, age).inverse_sd);
}

template <class T>
T variance_nll(const T& residual, const T& variance) {
  return 0.5 * (residual * residual / variance + log(variance)) + log_sqrt_two_pi;
}

// An age as read, given the true one.
template <class T, class Data>
T reading_nll(const Data& reading, const T& age, double sd, double cv) {
  constexpr double youngest = 0.02;  // keeps the variance positive at age zero
  return variance_nll(T(age - reading), T(sd * sd + cv * cv * (age * age + youngest * youngest)));
}

// A record is an outlier with probability `share`, and has the nll `wide` if so (a contaminated
// normal).
template <class T, class Data>
T contaminated_nll(const T& clean, const T& wide, const T& share, const Data& lesser) {
  return lesser - log((1.0 - share) * exp(lesser - clean) + share * exp(lesser - wide));
}

}  // namespace annuli
