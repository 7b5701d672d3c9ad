// What the driver asks of a scalar. A double is one block; simd/lanes.hpp adds a block a lane.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "annuli/dual.hpp"

namespace annuli {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

inline bool any(bool condition) { return condition; }
inline double select(bool condition, double chosen, double otherwise) {
  return condition ? chosen : otherwise;
}
inline double min(double a, double b) { return a < b ? a : b; }
inline double max(double a, double b) { return a > b ? a : b; }
using std::abs;

template <class B>
using Condition = decltype(std::declval<B>() < std::declval<B>());

// A number without its derivatives.
template <class B>
const B& value_of(const B& x) {
  return x;
}
template <class B, int N, int Order>
const B& value_of(const Dual<B, N, Order>& x) {
  return x.value;
}

}  // namespace annuli
