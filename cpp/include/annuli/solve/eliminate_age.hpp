// Removes a fish's own age from its jet, leaving the profile in the shared parameters.
//
// At the best age A(x), dl/dA = 0 for every x. Differentiating that gives dA/dx = -h / c, with
// h = d2l/dA dx and c = d2l/dA2, and so the profile has the Hessian (the Schur complement)
//
//   d2l/dx2 - h h' / c
//
// The gradient gets the like correction, which cancels the error of the last Newton step. An age
// at a limit, or on a plateau where c vanishes, does not move with x and needs no correction.
#pragma once

#include "annuli/simd/lane_curve.hpp"

namespace annuli {

// Afterwards the age's row holds dA/dx, and its diagonal the variance of A given x (or zero).
inline void eliminate_age(Jet& fish, const Mask& inside_limits) {
  constexpr double flat = 1e-10;
  const Lanes curvature = fish.at(age_slot, age_slot);
  const Lanes variance = select(inside_limits & (curvature > flat), 1.0 / curvature, 0.0);
  for (int i = fish.size - 1; i > age_slot; --i) {
    const Lanes drift = -fish.at(i, age_slot) * variance;
    fish.gradient[i] += drift * fish.gradient[age_slot];
    for (int j = age_slot + 1; j <= i; ++j) fish.at(i, j) += drift * fish.at(j, age_slot);
    fish.at(i, age_slot) = drift;
  }
  fish.gradient[age_slot] = 0.0;
  fish.at(age_slot, age_slot) = variance;
}

}  // namespace annuli
