// Von Bertalanffy growth whose k moves from k1 to k2 along a logistic centred `alpha` years
// after t0 (Laslett, Eveson and Polacheck 2002). The exponent is the integral of that k.
#pragma once

#include "annuli/numbers.hpp"

namespace annuli {

template <class T>
class VonBertalanffyLogK {
 public:
  static constexpr int parameter_count = 6;

  VonBertalanffyLogK(const T& linf, const T& k1, const T& k2, const T& alpha, const T& beta,
                     const T& t0)
      : linf_(linf),
        k2_(k2),
        alpha_(alpha),
        beta_(beta),
        t0_(t0),
        step_((k2 - k1) / beta),
        at_t0_(softplus(T(alpha * beta))) {}

  T operator()(const T& age) const {
    const T x = age - t0_;
    return linf_ * (1.0 - exp(step_ * (at_t0_ - softplus(T(beta_ * (alpha_ - x)))) - k2_ * x));
  }

 private:
  T linf_, k2_, alpha_, beta_, t0_, step_, at_t0_;
};

}  // namespace annuli
