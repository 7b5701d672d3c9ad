// What a curve or likelihood may ask of its number type, beyond arithmetic, exp, log, sqrt and sin.
//
// Every branch goes through `if_below`. A type that records a tape would compile a plain
// comparison, keep the branch that it took first, and give wrong values ever after. So a type must
// be known: as one that may branch on its value, by an overload of `if_below`, or by a
// specialisation of `Taped`.
#pragma once

#include <cmath>
#include <type_traits>

namespace Eigen {
template <typename Derivatives>
class AutoDiffScalar;
}

namespace annuli {

using std::exp;
using std::log;
using std::sin;
using std::sqrt;

inline constexpr double pi = 3.14159265358979323846;
inline constexpr double log_sqrt_two_pi = 0.91893853320467274178;

// Set this to true for a forward-mode type of your own, which is evaluated afresh at every point.
template <class T>
inline constexpr bool branches_on_value = std::is_arithmetic_v<T>;
template <class Derivatives>
inline constexpr bool branches_on_value<Eigen::AutoDiffScalar<Derivatives>> =
    branches_on_value<typename Eigen::AutoDiffScalar<Derivatives>::Scalar>;

// A specialisation has `known`, and its own `if_below` and `normal_cdf`; see tmb.hpp.
template <class T>
struct Taped {
  static constexpr bool known = false;
};

template <class T>
T if_below(const T& x, double threshold, const T& below, const T& otherwise) {
  if constexpr (Taped<T>::known) {
    return Taped<T>::if_below(x, threshold, below, otherwise);
  } else {
    static_assert(
        branches_on_value<T>,
        "annuli does not know this number type, and a tape would freeze its branches. In TMB, "
        "include <annuli/tmb.hpp>. For a forward-mode type, set annuli::branches_on_value.");
    return x < T(threshold) ? below : otherwise;
  }
}

template <class T>
T square(const T& x) {
  return x * x;
}

// log(1 + exp(x)) without overflow.
template <class T>
T softplus(const T& x) {
  const T positive_part = if_below(x, 0.0, T(0.0), x);
  return positive_part + log(1.0 + exp(x - 2.0 * positive_part));
}

// log(1 + x) / x and (exp(x) - 1) / x, by their series where the quotients would lose the digits of
// their derivatives.
template <class T>
T log1p_ratio(const T& x) {
  constexpr double near_zero = 1e-4;  // in x squared
  const T x_squared = x * x;
  T series(1.0 / 8);
  for (int term = 7; term >= 1; --term) series = 1.0 / term - x * series;
  const T away = if_below(x_squared, near_zero, T(1.0), x);
  return if_below(x_squared, near_zero, series, T(log(1.0 + away) / away));
}

template <class T>
T expm1_ratio(const T& x) {
  constexpr double near_zero = 1e-4;
  const T x_squared = x * x;
  T series(1.0);
  for (int term = 7; term >= 2; --term) series = 1.0 + x * series * (1.0 / term);
  const T away = if_below(x_squared, near_zero, T(1.0), x);
  return if_below(x_squared, near_zero, series, T((exp(away) - 1.0) / away));
}

}  // namespace annuli
