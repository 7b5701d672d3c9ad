// Removes latent variables from a block's expansion, leaving the profile in the later ones.
//
// At the best latent u(x), dl/du = 0 for every x. Differentiating that gives du/dx = -h / c, with
// h = d2l/du dx and c = d2l/du2, and so the profile has the Hessian (the Schur complement)
//
//   d2l/dx2 - h h' / c
//
// The gradient gets the like correction, which cancels the error of the last Newton step. Several
// latents are removed one after another. One on a bound, or on a plateau where c vanishes, does not
// move with x and needs no correction.
#pragma once

#include "annuli/blocks/scalars.hpp"

namespace annuli {

// Removes variable k, after those before it. Its column then holds du/dx for each later variable,
// and its diagonal the variance of u given them (or zero). `Expansion` is a Total or a Jet.
template <class Expansion, class Moves>
void eliminate(Expansion& nll, int k, const Moves& inside_bounds) {
  constexpr double flat = 1e-10;
  const auto curvature = nll.at(k, k), slope = nll.gradient[k];
  const auto variance = select(inside_bounds && curvature > flat, 1.0 / curvature, 0.0);
  for (int i = nll.size - 1; i > k; --i) {
    auto* row = &nll.hessian[triangle_size(i)];
    const auto drift = -row[k] * variance;
    nll.gradient[i] += drift * slope;
    for (int j = k + 1, jk = triangle_index(j, k); j <= i; jk += ++j)
      row[j] += drift * nll.hessian[jk];
    row[k] = drift;
  }
  nll.gradient[k] = 0.0;
  nll.at(k, k) = variance;
}

// Once the first `latents` are removed: fills in how they follow a move of the others.
template <class Expansion, class B>
void follow(const Expansion& eliminated, int latents, B* move) {
  for (int k = latents - 1; k >= 0; --k) {
    move[k] = 0.0;
    for (int i = k + 1; i < eliminated.size; ++i) move[k] += eliminated.at(i, k) * move[i];
  }
}

}  // namespace annuli
