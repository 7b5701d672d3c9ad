// Hand-derived expansions of the curves that quadrature evaluates most. They are several times
// quicker than a dual number, which carries every zero along. The tests hold them to the templates.
//
// Both curves are linf (1 - exp(E)), so with r = exp(E) and any two other variables i and j
//
//   m_i = -linf r E_i,    m_ij = -linf r (E_ij + E_i E_j),    m_linf,i = -r E_i.
//
// Both see age and t0 only through age - t0, so the derivatives in t0 are minus those in age.
#pragma once

#include "annuli/curves/von_bertalanffy.hpp"
#include "annuli/curves/von_bertalanffy_log_k.hpp"
#include "annuli/simd/jet.hpp"

namespace annuli {

// E is in the age, and then in the parameters between linf and t0.
template <int N>
[[gnu::always_inline]] inline void expand_from_exponent(const Lanes& linf, const Dual<Lanes, N>& e,
                                                        Jet& mean) {
  constexpr int t0 = N + 1;
  const Lanes rest = exp(e.value), scale = -linf * rest;
  mean.size = N + 2;
  mean.value = linf + scale;
  mean.gradient[1] = 1.0 - rest;
  mean.at(1, 1) = 0.0;
  ANNULI_UNROLL
  for (int i = 0; i < N; ++i) {
    const int row = i ? i + 1 : 0;
    mean.gradient[row] = scale * e.gradient[i];
    mean.at(row, 1) = -rest * e.gradient[i];
    ANNULI_UNROLL
    for (int j = 0; j <= i; ++j)
      mean.at(row, j ? j + 1 : 0) =
          scale * e.hessian[triangle_index(i, j)] + mean.gradient[row] * e.gradient[j];
  }
  mean.gradient[t0] = -mean.gradient[0];
  for (int j = 0; j < t0; ++j) mean.at(t0, j) = -mean.at(0, j);
  mean.at(t0, t0) = mean.at(0, 0);
}

// For a curve without one, `exists` is false.
template <class Curve>
struct DerivedCurve {
  static constexpr bool exists = false;
};

template <>
struct DerivedCurve<VonBertalanffy<Lanes>> {
  static constexpr bool exists = true;
  Lanes linf, k, t0;

  explicit DerivedCurve(const std::array<Lanes, 3>& p) : linf(p[0]), k(p[1]), t0(p[2]) {}

  void expand(const Lanes& age, Jet& mean) const {
    Dual<Lanes, 2> e;
    e.value = k * (t0 - age);
    e.gradient = {-k, t0 - age};
    e.hessian = {0.0, -1.0, 0.0};
    expand_from_exponent(linf, e, mean);
  }
};

// With x = age - t0 and h(u) = softplus(beta u) / beta,  E = (k2 - k1) (h(alpha) - h(alpha - x)) -
// k2 x.
template <>
struct DerivedCurve<VonBertalanffyLogK<Lanes>> {
  static constexpr bool exists = true;
  struct Ramp {
    Lanes h, u, b, uu, ub, bb;  // and its derivatives in u and beta
  };
  Lanes linf, k1, k2, alpha, beta, t0, over_beta;
  Ramp at_t0;

  explicit DerivedCurve(const std::array<Lanes, 6>& p)
      : linf(p[0]),
        k1(p[1]),
        k2(p[2]),
        alpha(p[3]),
        beta(p[4]),
        t0(p[5]),
        over_beta(1.0 / beta),
        at_t0(ramp(alpha)) {}

  Ramp ramp(const Lanes& u) const {
    const Lanes small = exp(-abs(beta * u)), large = 1.0 / (1.0 + small),
                bend = small * large * large;
    const Mask below = u < 0.0;
    const Lanes rounding = log(1.0 + small) * over_beta;
    const Lanes in_beta = -(abs(u) * small * large + rounding) * over_beta;
    return {max(u, 0.0) + rounding,
            select(below, small * large, large),
            in_beta,
            beta * bend,
            u * bend,
            (u * u * bend - 2.0 * in_beta) * over_beta};
  }

  void expand(const Lanes& age, Jet& mean) const {
    const Lanes x = age - t0, rise = k2 - k1;
    const Ramp now = ramp(alpha - x);
    const Lanes g = at_t0.h - now.h, g_alpha = at_t0.u - now.u, g_beta = at_t0.b - now.b;
    Dual<Lanes, 5> e;  // in age, k1, k2, alpha and beta
    e.value = rise * g - k2 * x;
    e.gradient = {rise * now.u - k2, -g, g - x, rise * g_alpha, rise * g_beta};
    // clang-format off
    e.hessian = {
        -rise * now.uu,
        -now.u,        0.0,
        now.u - 1.0,   0.0,      0.0,
        rise * now.uu, -g_alpha, g_alpha, rise * (at_t0.uu - now.uu),
        rise * now.ub, -g_beta,  g_beta,  rise * (at_t0.ub - now.ub), rise * (at_t0.bb - now.bb)};
    // clang-format on
    expand_from_exponent(linf, e, mean);
  }
};

}  // namespace annuli
