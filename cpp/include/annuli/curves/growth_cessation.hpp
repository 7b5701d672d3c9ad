// The growth cessation model of Maunder et al. (2018): the growth rate falls from rmax to zero
// along a logistic that is centred on a50.
//
// The published form is L0 + rmax (a + (softplus(-k a50) - softplus(k (a - a50))) / k). With
// softplus(x) = x + softplus(-x) it becomes
//
//   linf - rmax / k softplus(k (a50 - a)),   k a50 = z + log(1 - exp(-z)),   z = k (linf - L0) /
//   rmax
//
// which subtracts no large terms on the plateau, where a fish's age hangs on the last digits.
#pragma once

#include "annuli/numbers.hpp"

namespace annuli {

template <class T>
class GrowthCessation {
 public:
  static constexpr int parameter_count = 4;
  static constexpr int setting_count = 1;

  GrowthCessation(const T& linf, const T& k, const T& rmax, const T& l_fix, double age_fix)
      : linf_(linf), k_(k), rmax_over_k_(rmax / k) {
    const T l0 = l_fix - rmax * age_fix;
    const T z = k * (linf - l0) / rmax;
    k_a50_ = z + log(1.0 - exp(-z));
  }

  T operator()(const T& age) const { return linf_ - rmax_over_k_ * softplus(T(k_a50_ - k_ * age)); }

 private:
  T linf_, k_, rmax_over_k_, k_a50_;
};

}  // namespace annuli
