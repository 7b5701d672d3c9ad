// A second-order forward-mode number: a value with its gradient and Hessian in N variables.
//
// For h = f(u) and h = u v, the chain and product rules give
//
//   h_i  = f' u_i                    h_i  = u_i v + u v_i
//   h_ij = f' u_ij + f'' u_i u_j     h_ij = u_ij v + u v_ij + u_i v_j + u_j v_i
//
// so one pass carries all derivatives. The Hessian is symmetric and only its lower triangle is
// kept, row by row: the triangle of the first n variables is then a prefix of any larger one.
// The scalar S is double, or SIMD lanes to differentiate several fish at once.
#pragma once

#include <array>
#include <cmath>

#include "annuli/numbers.hpp"

#define ANNULI_UNROLL _Pragma("GCC unroll 5")
#define ANNULI_UNROLL_ALL _Pragma("GCC unroll 12")  // keeps a gradient in registers

namespace annuli {

constexpr int triangle_size(int variables) { return variables * (variables + 1) / 2; }

constexpr int triangle_index(int i, int j) {
  return i >= j ? triangle_size(i) + j : triangle_size(j) + i;
}

template <class S, int N, int Order = 2>
struct Dual {
  static constexpr bool second = Order == 2;  // order 1 leaves the Hessian out

  S value;
  std::array<S, N> gradient;
  std::array<S, second ? triangle_size(N) : 0> hessian;

  Dual() = default;
  explicit Dual(const S& constant) : value(constant) {
    gradient.fill(S(0.0));
    hessian.fill(S(0.0));
  }

  static Dual variable(const S& value, int index) {
    Dual x(value);
    x.gradient[index] = S(1.0);
    return x;
  }

  // f(*this), given f and its first two derivatives at `value`.
  Dual chain(const S& f, const S& slope, const S& curvature) const {
    Dual h;
    h.value = f;
    if constexpr (!second) {
      ANNULI_UNROLL_ALL
      for (int i = 0; i < N; ++i) h.gradient[i] = slope * gradient[i];
      return h;
    }
    ANNULI_UNROLL
    for (int i = 0, ij = 0; i < N; ++i) {
      h.gradient[i] = slope * gradient[i];
      const S bent = curvature * gradient[i];
      ANNULI_UNROLL
      for (int j = 0; j <= i; ++j, ++ij) h.hessian[ij] = slope * hessian[ij] + bent * gradient[j];
    }
    return h;
  }

  friend Dual operator*(const Dual& u, const Dual& v) {
    Dual h;
    h.value = u.value * v.value;
    if constexpr (!second) {
      ANNULI_UNROLL_ALL
      for (int i = 0; i < N; ++i) h.gradient[i] = u.gradient[i] * v.value + u.value * v.gradient[i];
      return h;
    }
    ANNULI_UNROLL
    for (int i = 0, ij = 0; i < N; ++i) {
      h.gradient[i] = u.gradient[i] * v.value + u.value * v.gradient[i];
      ANNULI_UNROLL
      for (int j = 0; j <= i; ++j, ++ij) {
        h.hessian[ij] = u.hessian[ij] * v.value + u.value * v.hessian[ij] +
                        u.gradient[i] * v.gradient[j] + u.gradient[j] * v.gradient[i];
      }
    }
    return h;
  }

  friend Dual operator+(const Dual& u, const Dual& v) {
    return entrywise(u, v, [](const S& a, const S& b) { return a + b; });
  }
  friend Dual operator-(const Dual& u, const Dual& v) {
    return entrywise(u, v, [](const S& a, const S& b) { return a - b; });
  }
  friend Dual operator/(const Dual& u, const Dual& v) { return u * v.reciprocal(); }
  friend Dual operator-(const Dual& u) {
    return entrywise(u, u, [](const S& a, const S&) { return -a; });
  }

  friend Dual operator*(const Dual& u, const S& c) {
    return entrywise(u, u, [&c](const S& a, const S&) { return a * c; });
  }
  friend Dual operator+(Dual u, const S& c) {
    u.value = u.value + c;
    return u;
  }
  friend Dual operator-(const Dual& u, const S& c) { return u + (-c); }
  friend Dual operator/(const Dual& u, const S& c) { return u * (1.0 / c); }
  friend Dual operator*(const S& c, const Dual& u) { return u * c; }
  friend Dual operator+(const S& c, const Dual& u) { return u + c; }
  friend Dual operator-(const S& c, const Dual& u) { return -u + c; }
  friend Dual operator/(const S& c, const Dual& u) { return u.reciprocal() * c; }

  Dual& operator+=(const Dual& v) { return *this = *this + v; }
  Dual& operator-=(const Dual& v) { return *this = *this - v; }

  Dual reciprocal() const {
    const S r = 1.0 / value;
    return chain(r, -r * r, 2.0 * r * r * r);
  }

  template <class Operation>
  static Dual entrywise(const Dual& u, const Dual& v, Operation operation) {
    Dual h;
    h.value = operation(u.value, v.value);
    ANNULI_UNROLL_ALL
    for (int i = 0; i < N; ++i) h.gradient[i] = operation(u.gradient[i], v.gradient[i]);
    for (int i = 0; second && i < triangle_size(N); ++i)
      h.hessian[i] = operation(u.hessian[i], v.hessian[i]);
    return h;
  }

  friend Dual exp(const Dual& u) {
    using std::exp;
    const S e = exp(u.value);
    return u.chain(e, e, e);
  }
  friend Dual log(const Dual& u) {
    using std::log;
    const S r = 1.0 / u.value;
    return u.chain(log(u.value), r, -r * r);
  }
  friend Dual sqrt(const Dual& u) {
    using std::sqrt;
    const S root = sqrt(u.value);
    const S slope = 0.5 / root;
    return u.chain(root, slope, -0.5 * slope / u.value);
  }
  friend Dual sin(const Dual& u) {
    using std::sin;
    const S sine = sin(u.value);
    return u.chain(sine, sin(u.value + 0.5 * pi), -sine);
  }
  friend Dual if_below(const Dual& x, double threshold, const Dual& below, const Dual& otherwise) {
    return entrywise(below, otherwise,
                     [&](const S& a, const S& b) { return if_below(x.value, threshold, a, b); });
  }
};

}  // namespace annuli
