// What a sample is expected to hold of one cohort: its mean length, its sd and its weight.
//
// A gear, or the departure of large fish, keeps a share s(length) of a normal cohort N(m, v). With
// K(m) = log E[s], the fish that remain have exactly
//
//   the weight exp(K),     the mean m + v K',     the variance v + v^2 K''.
//
// They are taken to be normal again. Where s is a normal ogive about l50 with the sd w,
// E[s] = Phi((m - l50) / sqrt(v + w^2)).
#pragma once

#include "annuli/likelihoods/normal_cdf.hpp"

namespace annuli {

template <class T>
struct ExpectedCohort {
  T mean, variance, log_weight;

  // Becomes itself and all older cohorts, of which each is `survival` times as numerous and
  // `closer` times as far from linf as the one before.
  void add_older(const T& linf, const T& survival, const T& closer) {
    const T own = 1.0 - survival, left = linf - mean;
    const T first = own / (1.0 - survival * closer),
            second = own / (1.0 - survival * square(closer));
    mean = linf - left * first;
    variance += square(left) * (second - square(first));
    log_weight -= log(own);
  }

  // 95% are kept at l50 + lto95, which may be negative. Unless `by_length`, only the weight
  // changes.
  void keep(const T& l50, const T& lto95, double sign, bool by_length) {
    constexpr double z95 = 1.6448536269514722, always_kept = 1e-4;
    const T steepness = 1.0 / sqrt(variance + square(lto95 / z95)),
            z = sign * (mean - l50) * steepness;
    const T kept = normal_cdf(z) + always_kept;
    log_weight += log(kept);
    if (!by_length) return;
    const T hazard = exp(-0.5 * square(z) - log_sqrt_two_pi) / kept, reach = variance * steepness;
    mean += sign * reach * hazard;
    variance -= square(reach) * hazard * (hazard + z);
  }
};

}  // namespace annuli
