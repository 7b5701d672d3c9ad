// Schnute's (1981) curve through the lengths l_young and l_old at two ages:
//
//   L^b = l_young^b + (l_old^b - l_young^b) x,    x = (1 - exp(-a t)) / (1 - exp(-a T)),
//
// with t the age since the first and T the time between them. With r = log(l_old / l_young) and
// u = x (exp(b r) - 1) / b, this is L = l_young exp(u log(1 + b u) / (b u)), whose ratios all pass
// smoothly through a = 0 and b = 0. Before the curve starts, the length is zero.
#pragma once

#include "annuli/numbers.hpp"

namespace annuli {

template <class T>
class Schnute {
 public:
  static constexpr int parameter_count = 4;
  static constexpr int setting_count = 2;

  Schnute(const T& l_young, const T& l_old, const T& a, const T& b, double age_young,
          double age_old)
      : l_young_(l_young), a_(a), b_(b), age_young_(age_young) {
    const T r = log(l_old / l_young);
    const double span = age_old - age_young;
    rate_ = r * expm1_ratio(T(b * r)) / (span * expm1_ratio(T(-span * a)));
  }

  T operator()(const T& age) const {
    constexpr double start = -1.0 + 1e-12;
    const T since = age - age_young_, u = rate_ * since * expm1_ratio(T(-a_ * since)), x = b_ * u;
    return if_below(x, start, T(0.0),
                    T(l_young_ * exp(u * log1p_ratio(if_below(x, start, T(0.0), x)))));
  }

 private:
  T l_young_, a_, b_, rate_;
  double age_young_;
};

}  // namespace annuli
