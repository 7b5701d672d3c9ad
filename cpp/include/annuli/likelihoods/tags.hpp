// A tagged fish is an aged fish seen twice, at a release age that nobody knows
// (Macdonald et al. 2022).
#pragma once

#include "annuli/likelihoods/ages.hpp"

namespace annuli {

template <class Data>
struct TaggedFish {
  Data release_length, recapture_length, liberty;
  Calendar<Data> calendar;  // at release
};

template <class T>
struct TagSpread {
  Spread<T> release, recapture;
};

template <class Curve, class T, class Data>
T tagged_fish_nll(const Curve& curve, const TagSpread<T>& spread, const TaggedFish<Data>& fish,
                  const T& release_age) {
  return aged_fish_nll(curve, spread.release, fish.release_length, release_age, fish.calendar) +
         aged_fish_nll(curve, spread.recapture, fish.recapture_length,
                       T(release_age + fish.liberty), fish.calendar.after(fish.liberty));
}

// The two lengths of a fish with a linf of its own are bivariate normal (Laslett, Eveson and
// Polacheck 2002).
template <class T, class Data>
T paired_lengths_nll(const TaggedFish<Data>& fish, const T& first_mean, const T& second_mean,
                     const T& release_age, const TagSpread<T>& spread, const T& cv_linf) {
  const T first = length_variance(first_mean, release_age, spread.release, cv_linf);
  const T second =
      length_variance(second_mean, T(release_age + fish.liberty), spread.recapture, cv_linf);
  const T covariance = cv_linf * cv_linf * first_mean * second_mean, slope = covariance / first;
  const T residual = first_mean - fish.release_length;
  return variance_nll(residual, first) +
         variance_nll(T(second_mean - fish.recapture_length - slope * residual),
                      T(second - slope * covariance));
}

// -log density of an age whose excess over `origin` is lognormal.
template <class T>
T lognormal_age_nll(const T& age, const T& origin, const T& log_mean, const T& log_sd) {
  const T log_age = log(age - origin);
  return normal_nll(T(log_age - log_mean), Scale<T>::from_sd(log_sd)) + log_age;
}

}  // namespace annuli
