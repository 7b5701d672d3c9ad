// Binned lengths from a mixture of normal components (Macdonald and Pitcher 1979).
// Bins may have any width, overlap, and be open at either end.
#pragma once

#include <cmath>
#include <cstddef>

#include "annuli/numbers.hpp"

namespace annuli {

// Another number type needs its own overload of this.
inline double normal_cdf(double z) { return 0.5 * std::erfc(-z * std::sqrt(0.5)); }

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

}  // namespace annuli
