// One year's catch at length from a pseudo-cohort in equilibrium (Fu 2022).
//
// With F = f selectivity and Z = m + F, numbers fall by exp(-Z + e) from one age to the next, and
// Baranov's catch is F / Z (1 - exp(-Z)) N. Only proportions are seen, so the common factor f is
// left out of the catch, and the model stays smooth at f = 0.
#pragma once

#include <cstddef>
#include <vector>

#include "annuli/blocks/layout.hpp"
#include "annuli/likelihoods/keyed_multinomial.hpp"
#include "annuli/selectivities/registry.hpp"

namespace annuli {

struct CatchModel {
  std::vector<double> age, m, key;  // m is a yearly rate, and `step` the years between ages
  double step, sigma_r, delta;
  bool plus_group;
};

// The log of the catch at each age, up to a constant and without the deviations.
template <class T, class Rates>
void log_catch_at_age(const T& f, const std::vector<T>& log_selected, const Rates& m, double step,
                      bool plus_group, std::vector<T>& log_catch) {
  log_catch.resize(log_selected.size());
  T log_survivors(0.0);
  for (std::size_t a = 0; a < log_selected.size(); ++a) {
    const T z = (f * exp(log_selected[a]) + m[a]) * step;
    const T dying = plus_group && a + 1 == log_selected.size() ? T(1.0) : T(1.0 - exp(-z));
    (log_catch[a] = log(dying / z)) += log_survivors;
    log_catch[a] += log_selected[a];
    log_survivors -= z;
  }
}

// The variables of a year, by name. Without a sigma_r it has no deviations.
template <class Selection = Selectivity>
struct CatchLayout : Layout {
  Selection selection;
  BandedKey key;
  // `walk` is the sum of the deviations before each later age, in units of sigma_r. So the nll is
  // smooth where sigma_r is zero, and each age's catch depends on one step only.
  int steps, walk, f, selectivity = 0, sigma_r;

  CatchLayout(const CatchModel& model, Selection chosen)
      : selection(chosen),
        key(model.key, int(model.age.size()), 1e-15 * model.delta),
        steps(model.sigma_r > 0.0 ? int(model.age.size()) - 1 : 0),
        walk(add(Role::random, "walk", steps)),
        f(add(Role::own, "f")) {
    selectivity = size();
    for (const std::string& name : selection.parameters()) add(Role::shared, name);
    sigma_r = add(Role::shared, "sigma_r");
  }
};

// The block of one year. `weight[bin]` is its sample size times (observed proportion + delta).
template <class Weights, class Selection = Selectivity>
struct CatchYear {
  static constexpr int widest = Selection::most_parameters + 3;  // with f, a step and sigma_r
  const CatchModel& model;
  const CatchLayout<Selection>& at;
  Weights weight;

  // Valid until the next call on this thread: allocating would cost a tenth of the time.
  template <class T>
  const std::vector<T>& log_catches(const T* x) const {
    static thread_local std::vector<T> log_selected, log_catch;
    at.selection.log_at(model.age, x + at.selectivity, log_selected);
    log_catch_at_age(x[at.f], log_selected, model.m, model.step, model.plus_group, log_catch);
    // The variance over a year stays sigma_r squared, however many steps the year has.
    const T sd = x[at.sigma_r] * std::sqrt(model.step);
    for (int a = 0; a < at.steps; ++a) log_catch[a + 1] += sd * x[at.walk + a];
    return log_catch;
  }

  template <class Sum, class T>
  void operator()(Sum& nll, const T* x) const {
    for (int a = at.walk; a < at.walk + at.steps; ++a)
      nll += 0.5 * square(a > at.walk ? T(x[a] - x[a - 1]) : x[a]) + log_sqrt_two_pi;
    add_keyed_multinomial(nll, log_catches(x), at.key, weight, model.delta);
  }
};

// The paper's penalised nll, for a known sigma_r and the deviations themselves, of which there is
// one fewer than there are ages. `key[bin * ages + age]` is the chance of a bin at an age.
template <class T, class Numbers>
T catch_at_length_nll(std::vector<T> log_catch, const T* deviations, double sigma_r,
                      const Numbers& key, const Numbers& weight, double delta) {
  T nll(0.0), drift(0.0);
  for (std::size_t a = 0; a + 1 < log_catch.size(); ++a) {
    log_catch[a + 1] += drift += deviations[a];
    nll += std::log(sigma_r) + 0.5 * square(T(deviations[a] / sigma_r));
  }
  add_keyed_multinomial(nll, log_catch, key, weight, delta);
  return nll;
}

}  // namespace annuli
