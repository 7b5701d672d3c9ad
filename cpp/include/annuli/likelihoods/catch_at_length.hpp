// One year's catch at length from a pseudo-cohort in equilibrium (Fu 2022).
//
// With F = f selectivity and Z = m + F, numbers fall by exp(-Z + e) from one age to the next, and
// Baranov's catch is F / Z (1 - exp(-Z)) N. Only proportions are seen, so the common factor f is
// left out of the catch, and the model stays smooth at f = 0.
#pragma once

#include <cstddef>
#include <vector>

#include "annuli/numbers.hpp"

namespace annuli {

struct CatchModel {
  std::vector<double> age, m, key;  // m is a yearly rate, and `step` the years between ages
  double step, sigma_r, delta;
  bool plus_group;
};

template <class T>
T log_selectivity(double age, const T& a50, const T& ato95) {
  return -softplus(T(std::log(19.0) * (a50 - age) / ato95));
}

// The log of the catch at each age, up to a constant and without the deviations.
template <class T, class Rates>
void log_catch_at_age(const T& f, const std::vector<T>& log_selected, const Rates& m, double step,
                      bool plus_group, std::vector<T>& log_catch) {
  log_catch.resize(log_selected.size());
  T log_survivors(0.0);
  for (std::size_t a = 0; a < log_selected.size(); ++a) {
    const T z = (f * exp(log_selected[a]) + m[a]) * step;
    const T dying = plus_group && a + 1 == log_selected.size() ? T(1.0) : T(1.0 - exp(-z));
    log_catch[a] = log_selected[a] + log(dying / z) + log_survivors;
    log_survivors -= z;
  }
}

// `key[bin * ages + age]` is the chance of a bin at an age; `weight[bin]` is sample size times
// (observed proportion + delta). `deviations` has one entry less than there are ages.
template <class T, class Numbers>
T catch_at_length_nll(const std::vector<T>& log_catch, const T* deviations, double sigma_r,
                      const Numbers& key, const Numbers& weight, double delta) {
  const std::size_t ages = log_catch.size();
  std::vector<T> catches;
  T nll(0.0), total(0.0), drift(0.0);
  for (std::size_t a = 0; a < ages; ++a) {
    catches.push_back(exp(log_catch[a] + drift));
    total += catches[a];
    if (a + 1 == ages) break;
    drift += deviations[a];
    nll += std::log(sigma_r) + 0.5 * square(T(deviations[a] / sigma_r));
  }
  for (std::size_t bin = 0; bin < weight.size(); ++bin) {
    T expected(0.0);
    for (std::size_t a = 0; a < ages; ++a) expected += key[bin * ages + a] * catches[a];
    nll -= weight[bin] * log(expected / total + delta);
  }
  return nll;
}

}  // namespace annuli
