// Growth from the modes of many strata (Zhou et al. 2020), with every normal variable integrated
// out.
//
// Mode j of a stratum has the mean linf - (linf - x) b_j, with b_j = exp(-k j) and x ~ N(y_0, sd_0)
// the true first mean. Without x and the latent lengths, the observed means y are normal about
// linf (1 - b) + y_0 b with covariance D + sd_0^2 b b', where D = diag(sd^2 + sigma^2). By Sherman
// and Morrison, with <p, q> = p' D^-1 q and g = 1 + sd_0^2 <b, b>,
//
//   p' V^-1 q = <p, q> - sd_0^2 <p, b> <q, b> / g,     log det V = log det D + log g.
//
// The mean is linear in linf, so -2 log density is a quadratic in linf. A quadratic stays one when
// its variable is drawn from a normal and integrated out, which removes each region's linf and then
// mu_linf, and likewise mu_k. The sampler is left with k and sigma of each region and two sds, and
// without the funnel between linf and sigma_linf. The rest are drawn afterwards, exactly.
#pragma once

#include <cstddef>

#include "annuli/likelihoods/priors.hpp"
#include "annuli/numbers.hpp"

namespace annuli {

// -2 log density = a v^2 - 2 b v + c, in some variable v.
template <class T>
struct Quadratic {
  T a, b, c;

  // The quadratic in m, once v ~ N(m, variance) is integrated out.
  Quadratic about_mean(const T& variance) const {
    const T widening = 1.0 + variance * a, shrink = 1.0 / widening;
    return {a * shrink, b * shrink, c - variance * b * b * shrink + log(widening)};
  }
  T at(double v) const { return (a * v - 2.0 * b) * v + c; }
};

template <class Data>
struct Mode {
  Data mean, variance;
  Data present;  // 1, or 0 for an age that the stratum lacks
};

// The quadratic in linf. `modes[j]` is j years older than `modes[0]`; `decay` is exp(-k).
template <class T, class Modes>
Quadratic<T> stratum_quadratic(const Modes& modes, const T& decay, const T& process_variance) {
  const T zero(0.0);
  // The first mode has b = 1 and no residual.
  T b = decay, determinant = process_variance + modes[0].variance,
    bb = modes[0].present / determinant;
  T ub = zero, uu = zero, rb = zero, ru = zero, rr = zero;
  auto count = modes[0].present;
  for (std::size_t j = 1; j < modes.size(); ++j) {
    const auto& mode = modes[j];
    const T variance = process_variance + mode.variance, precision = mode.present / variance;
    const T u = 1.0 - b, r = mode.mean - b * modes[0].mean;
    const T pb = precision * b, pu = precision * u;
    bb += pb * b;
    ub += pb * u;
    uu += pu * u;
    rb += pb * r;
    ru += pu * r;
    rr += precision * r * r;
    determinant = determinant * (variance * mode.present + (1.0 - mode.present));
    count += mode.present;
    b = b * decay;
  }
  const T g = 1.0 + bb * modes[0].variance, pull = modes[0].variance / g;
  return {
      uu - pull * ub * ub, ru - pull * ub * rb,
      rr - pull * rb * rb + log(determinant * g) * modes[0].present + 2 * log_sqrt_two_pi * count};
}

using SdPriorFamily = PriorFamily;

struct SdPrior {
  SdPriorFamily family;
  double first, second;

  // -log density of log(sd), up to a constant.
  template <class T>
  T operator()(const T& log_sd) const {
    return prior_nll(family, first, second, T(exp(log_sd)), log_sd) - log_sd;
  }
};

struct NormalPrior {
  double mean, sd;

  template <class T>
  T marginal_nll(const Quadratic<T>& quadratic) const {
    return 0.5 * quadratic.about_mean(T(sd * sd)).at(mean);
  }
};

}  // namespace annuli
