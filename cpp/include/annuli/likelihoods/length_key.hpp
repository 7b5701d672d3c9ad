// The age-length key of every model of catch at length: length at age is normal.
#pragma once

#include <vector>

#include "annuli/likelihoods/normal_cdf.hpp"

namespace annuli {

// The shares of one age in the classes `first` to `last`, of which the outer two are open. Class i
// lies between edges[i] and edges[i + 1]. Each share is a difference in the nearer tail, where the
// two areas are small and their difference keeps its digits.
template <class T, class Edges>
void length_shares(const Edges& edges, int first, int last, const T& mean, const T& sd, T* shares) {
  const T steepness = 1.0 / sd, offset = mean * steepness;
  T lower(-1.0), lower_tail(0.0);
  for (int i = first; i < last; ++i) {
    const T upper = steepness * edges[i + 1] - offset;
    const T tail = normal_cdf(if_below(upper, 0.0, upper, T(-upper)));
    shares[i] = if_below(upper, 0.0, T(tail - lower_tail),
                         if_below(lower, 0.0, T(1.0 - tail - lower_tail), T(lower_tail - tail)));
    lower = upper, lower_tail = tail;
  }
  shares[last] = if_below(lower, 0.0, T(1.0 - lower_tail), lower_tail);
}

}  // namespace annuli
