// A fish's likelihood integrated over a lognormal age, by adaptive Gauss-Hermite quadrature.
//
// The nodes sit about the integrand's highest point in x = log(age - origin), scaled by its
// curvature there. Derivatives are taken under the integral at fixed ages. With l the nll at a node
// and E the mean over the fish's posterior, the nll of the integral has
//
//   gradient = E l',      Hessian = E l'' - (E l' l'^T - E l' E l'^T).
#pragma once

#include <span>

#include "annuli/likelihoods/tags.hpp"
#include "annuli/solve/age_search.hpp"

namespace annuli {

class AgeIntegral {
  using Column = std::span<const double>;
  using Local = Dual<Lanes, 3>;

 public:
  // The log mean and log sd are parameters[first] and the next. Without nodes, `classes` are summed
  // over.
  AgeIntegral(const LaneCurve& curve, Column parameters, int first, int t0_index, Column nodes,
              Column log_weights, Column classes = {})
      : origin_(t0_index < 0 ? zero_ : curve.parameter(t0_index)),
        log_mean_(parameters[first]),
        log_sd_(parameters[first + 1]),
        slots_{t0_index < 0 ? age_slot : 1 + t0_index, 1 + first, 2 + first},
        nodes_(nodes),
        log_weights_(log_weights),
        classes_(classes) {
    for (const double z :
         {-12.0, -8.0, -5.0, -3.5, -2.25, -1.25, -0.4, 0.4, 1.25, 2.25, 3.5, 5.0, 8.0})
      search_.push_back(log_mean_ + z * log_sd_);
  }

  AgeIntegral(const AgeIntegral&) = delete;

  void add_density(Jet& jet, const Lanes& age) const {
    jet.add_chained<3, 0>(
        lognormal_age_nll(Local(age), Local::variable(origin_, 0), Local::variable(log_mean_, 1),
                          Local::variable(log_sd_, 2)),
        {}, slots_);
  }

  // `fish(age)` is its nll at an age, as Lanes or InAge, and `fish.add_to(jet, age)` expands that.
  // The result is left in the cleared `jet`, with the age's posterior variance on the age's
  // diagonal. Returns its posterior mean.
  template <class Fish>
  Lanes integrate(const Fish& fish, Jet& jet) const {
    const auto in_log_age = [&](const auto& x) {
      return fish(exp(x) + origin_) + 0.5 * square((x - log_mean_) * (1.0 / log_sd_));
    };
    const AgeEstimate mode =
        best_age(search_, [&](int j) { return in_log_age(Lanes(search_[j])); }, in_log_age);
    const Lanes scale =
        1.0 / sqrt(max(in_log_age(InAge::variable(mode.age, 0)).hessian[0], 0.5 / square(log_sd_)));
    const std::size_t count = classes_.empty() ? nodes_.size() : classes_.size();
    const auto node = [&](std::size_t i) {
      return classes_.empty() ? mode.age + scale * nodes_[i]
                              : log(max(classes_[i] - origin_, 1e-100));
    };
    Lanes least = mode.nll;
    if (!classes_.empty()) {
      least = infinity;
      for (std::size_t i = 0; i < count; ++i) least = min(in_log_age(node(i)), least);
    }

    const Lanes centre = origin_ + exp(mode.age);
    Lanes total = 0.0, first_moment = 0.0, second_moment = 0.0;
    Jet at_node;
    for (std::size_t i = 0; i < count; ++i) {
      const Lanes x = node(i);
      const Lanes height =
          exp(least - in_log_age(x) + (classes_.empty() ? Lanes(log_weights_[i]) : -x));
      const Mask counts = height > 1e-13;  // false too where the model is not defined
      if (!counts.any()) continue;
      const Lanes weight = select(counts, height, 0.0),
                  age = select(counts, origin_ + exp(x), centre);
      at_node.clear(jet.size);
      fish.add_to(at_node, age);
      add_density(at_node, age);
      for (int a = 1; a < jet.size; ++a) {
        const Lanes pull = weight * at_node.gradient[a];
        jet.gradient[a] += pull;
        for (int b = 1, ab = triangle_size(a) + 1; b <= a; ++b, ++ab)
          jet.hessian[ab] += weight * at_node.hessian[ab] - pull * at_node.gradient[b];
      }
      total += weight;
      first_moment += weight * (age - centre);
      second_moment += weight * square(age - centre);
    }
    const Lanes inverse = 1.0 / total;
    jet.value =
        least - log(classes_.empty() ? total * scale : total) + std::log(log_sd_) + log_sqrt_two_pi;
    for (int a = 1; a < jet.size; ++a) {
      jet.gradient[a] *= inverse;
      for (int b = 1; b <= a; ++b)
        jet.at(a, b) = jet.at(a, b) * inverse + jet.gradient[a] * jet.gradient[b];
    }
    jet.at(age_slot, age_slot) =
        max(second_moment * inverse - square(first_moment * inverse), 1e-300);
    return centre + first_moment * inverse;
  }

 private:
  Lanes zero_ = 0.0;
  const Lanes& origin_;  // it follows the curve
  double log_mean_, log_sd_;
  std::array<int, 3> slots_;
  Column nodes_, log_weights_, classes_;
  std::vector<double> search_;
};

}  // namespace annuli
