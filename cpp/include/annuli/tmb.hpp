// Makes the curves and likelihoods safe on TMB's tapes, in either of its frameworks. Include it
// anywhere after <TMB.hpp>.
#pragma once

#ifndef DATA_VECTOR
#error "Include <TMB.hpp> before <annuli/tmb.hpp>."
#endif

#include "annuli/numbers.hpp"

namespace annuli {

template <class T>
struct OnTmbTape {
  static constexpr bool known = true;

  // Both sides stay on the tape, and the comparison is made again at every evaluation.
  static T if_below(const T& x, double threshold, const T& below, const T& otherwise) {
    return CppAD::CondExpLt(x, T(threshold), below, otherwise);
  }
  static T normal_cdf(const T& z) { return ::pnorm(z, T(0.0), T(1.0)); }
};

#ifdef TMBAD_FRAMEWORK
template <>
struct Taped<TMBad::ad_aug> : OnTmbTape<TMBad::ad_aug> {};
#else
template <class Base>
struct Taped<CppAD::AD<Base> > : OnTmbTape<CppAD::AD<Base> > {};
#endif

}  // namespace annuli
