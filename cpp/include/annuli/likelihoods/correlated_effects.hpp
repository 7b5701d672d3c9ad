// Correlated normal effects as v = L z, for independent standard normal z.
//
// The covariance L L' is then valid for any sds, and any correlations between -1 and 1, provided
// that the correlation of effects a and b < a is the partial one, given the effects before b
// (Lewandowski, Kurowicka and Joe 2009). A variance of zero is an ordinary point.
#pragma once

#include <vector>

#include "annuli/dual.hpp"

namespace annuli {

// L's lower triangle, row by row. The correlations are in that order too.
template <class T>
std::vector<T> effect_loadings(const T* sd, const T* correlation, int count) {
  std::vector<T> loadings;
  for (int a = 0; a < count; ++a) {
    T left = sd[a];
    for (int b = 0; b < a; ++b, ++correlation) {
      loadings.push_back(left * *correlation);
      left = left * sqrt(1.0 - square(*correlation));
    }
    loadings.push_back(left);
  }
  return loadings;
}

}  // namespace annuli
