// A von Bertalanffy curve through ages and tags by least squares, without a starting value.
//
// For given k the curve is linear in linf and in the length at one age, the origin. So is a tag
// once its release age is profiled out: with b = exp(-k liberty), its squared residuals add up to
//
//   (L2 - b L1 - (1 - b) linf)^2 / (1 + b^2).
//
// That leaves a search in k alone: a grid, then Newton steps. The result is the fit with a constant
// sd itself, unless a release age meets one of its limits.
#pragma once

#include <algorithm>
#include <optional>
#include <span>

#include "annuli/dual.hpp"
#include "annuli/simd/lanes.hpp"

namespace annuli {

struct Sketcher {
  using Column = std::span<const double>;

  Column age, length, age_weight;
  Column release_length, recapture_length, liberty, tag_weight;
  double origin;
  bool origin_is_t0;  // the length there is then zero
  std::optional<double> known_linf;
  double least_linf;

  template <class T>
  struct Fit {
    T k, linf, at_origin, squares;
  };

  // T is double, or a dual of one variable.
  template <class T>
  [[gnu::flatten]] Fit<T> at(const T& k) const {
    const auto rate = on_lanes(k);
    using OnLanes = std::remove_const_t<decltype(rate)>;
    // u multiplies linf, v the length at the origin, and y is what they explain.
    const OnLanes none(0.0);
    OnLanes uu = none, uy = none, yy = none, vv = none, uv = none, vy = none;
    for (std::size_t i = 0; i < age.size(); i += Lanes::width) {
      const Lanes weight = Lanes::load_weights(age_weight, i), y = Lanes::load(length, i);
      const OnLanes exponent = rate * (origin - Lanes::load(age, i));
      const OnLanes v = exp(if_below(exponent, 50.0, exponent, OnLanes(50.0))), u = 1.0 - v;
      const OnLanes weighted_u = u * weight, weighted_v = v * weight;
      uu += weighted_u * u;
      uv += weighted_u * v;
      vv += weighted_v * v;
      uy += weighted_u * y;
      vy += weighted_v * y;
      yy = yy + weight * y * y;
    }
    for (std::size_t i = 0; i < liberty.size(); i += Lanes::width) {
      const OnLanes b = exp(rate * -Lanes::load(liberty, i)), u = 1.0 - b;
      const OnLanes y = Lanes::load(recapture_length, i) - b * Lanes::load(release_length, i);
      const OnLanes weight = Lanes::load_weights(tag_weight, i) / (1.0 + b * b);
      uu += weight * u * u;
      uy += weight * u * y;
      yy += weight * y * y;
    }
    const bool free_origin = !age.empty() && !origin_is_t0;
    const T along = free_origin ? total(vy) / total(vv) : T(0.0);
    const T across = free_origin ? total(uv) / total(vv) : T(0.0);
    // The sum of squares is a linf^2 - 2 b linf + c.
    const T a = total(uu) - total(uv) * across, b = total(uy) - total(uv) * along,
            c = total(yy) - total(vy) * along;
    const T best = b / if_below(a, 1e-100, T(1e-100), a);
    const T linf = known_linf ? T(*known_linf) : if_below(best, least_linf, T(least_linf), best);
    return {k, linf, along - across * linf, c + linf * (linf * a - 2.0 * b)};
  }

  Fit<double> best_between(double slowest, double fastest) const {
    constexpr int nodes = 12;
    const double lowest = log(slowest), spacing = log(fastest / slowest) / (nodes - 1);
    std::array<double, nodes> squares;
    for (int i = 0; i < nodes; ++i) squares[i] = at(exp(lowest + i * spacing)).squares;
    const int best = int(std::ranges::min_element(squares) - squares.begin());
    const double centre = lowest + best * spacing;
    double log_k = centre;
    for (int step = 0; step < 8 && best > 0 && best < nodes - 1; ++step) {
      const auto here = at(exp(Dual<double, 1>::variable(log_k, 0))).squares;
      const double change = std::clamp(-here.gradient[0] / std::abs(here.hessian[0]), -0.3, 0.3);
      if (!(std::abs(log_k + change - centre) < spacing)) break;
      log_k += change;
      if (std::abs(change) < 1e-4) break;  // the next step would be about its square
    }
    return at(exp(log_k));
  }

 private:
  static Lanes on_lanes(double x) { return x; }
  static Dual<Lanes, 1> on_lanes(const Dual<double, 1>& x) {
    return Dual<Lanes, 1>::variable(0.0, 0).chain(x.value, x.gradient[0], x.hessian[0]);
  }

  static double total(const Lanes& x) { return x.sum(); }
  static Dual<double, 1> total(const Dual<Lanes, 1>& x) {
    return Dual<double, 1>::variable(0.0, 0).chain(x.value.sum(), x.gradient[0].sum(),
                                                   x.hessian[0].sum());
  }
};

}  // namespace annuli
