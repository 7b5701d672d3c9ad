// A fish of known age: its length is normal about the curve.
#pragma once

#include "annuli/curves/mean_length.hpp"
#include "annuli/likelihoods/spread.hpp"

namespace annuli {

template <class T, class Data>
T length_nll(const Data& length, const T& mean, const T& age, const Spread<T>& spread) {
  return normal_nll(T(mean - length), spread(mean, age));
}

template <class Curve, class T, class Data>
T aged_fish_nll(const Curve& curve, const Spread<T>& spread, const Data& length, const T& age,
                const Calendar<Data>& calendar) {
  return length_nll(length, mean_length(curve, age, calendar), age, spread);
}

}  // namespace annuli
