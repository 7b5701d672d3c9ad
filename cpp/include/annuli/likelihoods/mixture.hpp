// Binned lengths from a mixture of normal components (Macdonald and Pitcher 1979).
// Bins may have any width, overlap, and be open at either end.
#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include "annuli/likelihoods/normal_cdf.hpp"

namespace annuli {

template <class T>
T bin_probability(double lower, double upper, const T& mean, const T& sd) {
  if (std::isinf(lower) && std::isinf(upper)) return T(1.0);
  if (std::isinf(lower)) return normal_cdf(T((upper - mean) / sd));
  if (std::isinf(upper)) return normal_cdf(T((mean - lower) / sd));
  const T low = (lower - mean) / sd, high = (upper - mean) / sd;
  // In the nearer tail, where the two areas are small and their difference keeps its digits.
  return if_below(low, 0.0, T(normal_cdf(high) - normal_cdf(low)),
                  T(normal_cdf(T(-low)) - normal_cdf(T(-high))));
}

template <class T>
struct Component {
  T weight, mean, sd;
};

template <class Components>
auto mixture_bin_nll(double lower, double upper, double count, const Components& components) {
  using T = decltype(components[0].mean);
  T probability(0.0);
  for (const auto& c : components)
    probability += c.weight * bin_probability(lower, upper, c.mean, c.sd);
  return T(-count * log(probability));
}

// Adds -sum count log(sum weight P). `bins` has lower, upper and count for each bin, and `floor`,
// the chance that it gets from no component. simd/mixture_bins.hpp has the same for the driver's
// numbers.
template <class T, class Bins>
void add_mixture_nll(T& nll, const Bins& bins, const std::vector<Component<T>>& components) {
  for (const auto& bin : bins) {
    T probability(bin.floor);
    for (const auto& c : components)
      probability += c.weight * bin_probability(bin.lower, bin.upper, c.mean, c.sd);
    nll -= bin.count * log(probability);
  }
}

enum class MixtureSd { free, common, cv };

// The block of one sample: weights, then means, then sds. The weights need no constraint, because
// fish * (sum of weights - 1) is added, and so they add up to one at the minimum. A shared sd or cv
// is one variable, the sd of the first component, which makes a least sd a plain bound.
template <class Bins>
struct MixtureSample {
  static constexpr int widest = 3;  // with a cv, an sd depends on two means and the shared sd
  Bins& bins;
  double fish;
  MixtureSd model;
  int size;

  int variables() const { return model == MixtureSd::free ? 3 * size : 2 * size + 1; }

  template <class T>
  void components_at(const T* x, std::vector<Component<T>>& components) const {
    const T *weight = x, *mean = x + size, *sd = x + 2 * size;
    components.resize(size);
    for (int j = 0; j < size; ++j) {
      components[j].weight = weight[j], components[j].mean = mean[j];
      components[j].sd = sd[model == MixtureSd::free ? j : 0];
      if (model == MixtureSd::cv && j > 0) components[j].sd = sd[0] * mean[j] / mean[0];
    }
  }

  template <class Sum, class T>
  void operator()(Sum& nll, const T* x) const {
    std::vector<Component<T>> components;
    components_at(x, components);
    add_mixture_nll(nll, bins, components);
    for (int j = 0; j < size; ++j) nll += fish * x[j];
    nll += T(-fish);
  }
};

}  // namespace annuli
