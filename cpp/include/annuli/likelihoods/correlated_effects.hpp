// Correlated normal effects as v = L z, for independent standard normal z.
//
// The covariance L L' is then valid for any sds, and any correlations between -1 and 1, provided
// that the correlation of effects a and b < a is the partial one, given the effects before b
// (Lewandowski, Kurowicka and Joe 2009). A variance of zero is an ordinary point.
#pragma once

#include <cmath>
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

// Orthonormal directions in z, one after another, of which number a moves no effect after the a-th.
// So the first changes only the first effect, usually linf, in which lengths are nearly linear.
// Givens rotations find them, even where L is singular.
inline std::vector<double> nested_axes(const std::vector<double>& loadings, int count) {
  std::vector<double> axes(count * count), moves(count * count);
  for (int a = 0, ab = 0; a < count; ++a) {
    axes[a * count + a] = 1.0;
    for (int b = 0; b <= a; ++b) moves[b * count + a] = loadings[ab++];
  }
  for (int a = count - 1; a > 0; --a) {
    for (int b = 0; b < a; ++b) {
      const double angle = std::atan2(moves[b * count + a], moves[a * count + a]);
      for (std::vector<double>* turned : {&axes, &moves}) {
        for (int i = 0; i < count; ++i) {
          double &x = (*turned)[b * count + i], &y = (*turned)[a * count + i];
          const double along = std::sin(angle) * x + std::cos(angle) * y;
          x = std::cos(angle) * x - std::sin(angle) * y, y = along;
        }
      }
    }
  }
  return axes;
}

}  // namespace annuli
