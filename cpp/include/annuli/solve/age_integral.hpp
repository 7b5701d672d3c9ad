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
    const auto in_log_age = [&](const auto& x) { return with_prior(fish, x); };
    AgeEstimate mode;
    Lanes scale;
    std::tie(mode, scale) = peak(fish);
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
    return centre +
           finish(least, classes_.empty() ? scale : 1.0, {total, first_moment, second_moment}, jet);
  }

  // The same for the commonest fish, several times quicker: two lengths, each normal with a
  // constant sd. Those are variables number `sd_slots`. Every term is a normal nll, whose
  // derivatives are written out.
  template <class Fish>
  Lanes integrate_pair(const Fish& fish, const TaggedFish<Lanes>& tag, const LaneCurve& curve,
                       const std::array<double, 2>& sds, const std::array<int, 2>& sd_slots,
                       Jet& jet) const {
    AgeEstimate mode;
    Lanes scale;
    std::tie(mode, scale) = peak(fish);
    const int own = curve.parameter_count(), size = own + 4, t0 = slots_[0] - 1, mu = own + 2,
              sigma = own + 3;
    const std::array<double, 3> over{1.0 / sds[0], 1.0 / sds[1], 1.0 / log_sd_};
    const Lanes top = mode.nll - std::log(sds[0] * sds[1]) - 2.0 * log_sqrt_two_pi,
                middle = exp(mode.age);
    const Calendar<Lanes> later = tag.calendar.after(tag.liberty);
    std::array<Lanes, 3> moments{0.0, 0.0, 0.0};
    std::array<Lanes, max_curve_parameters + 4> slope;
    Jet sum(size),
        means[2];  // the sum is in the curve's parameters, the two sds, and the ages' two
    for (std::size_t n = 0; n < nodes_.size(); ++n) {
      Lanes x = mode.age + scale * nodes_[n], excess, z[3];
      const auto expand = [&] {
        excess = exp(x);
        curve.expand(origin_ + excess, tag.calendar, means[0]);
        curve.expand(origin_ + excess + tag.liberty, later, means[1]);
        z[0] = (means[0].value - tag.release_length) * over[0];
        z[1] = (means[1].value - tag.recapture_length) * over[1];
        z[2] = (x - log_mean_) * over[2];
        return top - 0.5 * (z[0] * z[0] + z[1] * z[1] + z[2] * z[2]);
      };
      const Lanes log_height = expand() + log_weights_[n];
      const Mask counts = log_height > -30.0;
      if (!counts.any()) continue;
      if ((~(log_height > -1e8)).any())
        x = select(counts, x, mode.age), expand();  // lest 0 meet infinity
      const Lanes weight = select(counts, exp(log_height), 0.0);

      for (int i = 0; i < own; ++i)
        slope[i] =
            z[0] * over[0] * means[0].gradient[1 + i] + z[1] * over[1] * means[1].gradient[1 + i];
      for (int c = 0; c < 2; ++c) {
        const Lanes firm = weight * square(over[c]), pull = weight * z[c] * over[c],
                    cross = -2.0 * firm * z[c];
        const Jet& mean = means[c];
        for (int i = 0, ij = 0; i < own; ++i) {
          const Lanes bent = firm * mean.gradient[1 + i],
                      *row = &mean.hessian[triangle_size(1 + i) + 1];
          for (int j = 0; j <= i; ++j, ++ij)
            sum.hessian[ij] += pull * row[j] + bent * mean.gradient[1 + j];
          sum.hessian[triangle_size(own + c) + i] += cross * mean.gradient[1 + i];
        }
        slope[own + c] = (1.0 - z[c] * z[c]) * over[c];
        sum.at(own + c, own + c) += firm * (3.0 * z[c] * z[c] - 1.0);
      }
      const Lanes firm = weight * square(over[2]);
      slope[mu] = -z[2] * over[2], slope[sigma] = (1.0 - z[2] * z[2]) * over[2];
      sum.at(mu, mu) += firm, sum.at(sigma, mu) += 2.0 * firm * z[2];
      sum.at(sigma, sigma) += firm * (3.0 * z[2] * z[2] - 1.0);
      if (t0 >= 0) {  // at a fixed age, x = log(age - t0) falls as t0 rises
        const Lanes falls = 1.0 / excess, in_x = 1.0 - slope[mu];
        slope[t0] -= in_x * falls;
        sum.at(t0, t0) += (firm - weight * in_x) * falls * falls;
        sum.at(mu, t0) += firm * falls, sum.at(sigma, t0) += 2.0 * firm * z[2] * falls;
      }
      for (int i = 0, ij = 0; i < size; ++i) {
        const Lanes pull = weight * slope[i];
        sum.gradient[i] += pull;
        for (int j = 0; j <= i; ++j, ++ij) sum.hessian[ij] -= pull * slope[j];
      }
      const Lanes off = excess - middle;
      moments[0] += weight, moments[1] += weight * off, moments[2] += weight * off * off;
    }
    const auto slot = [&](int i) {
      return i < own ? 1 + i : i < mu ? sd_slots[i - own] : slots_[1 + i - mu];
    };
    for (int i = 0; i < size; ++i) {
      jet.gradient[slot(i)] = sum.gradient[i];
      for (int j = 0; j <= i; ++j) jet.at(slot(i), slot(j)) = sum.at(i, j);
    }
    return origin_ + middle + finish(mode.nll, scale, moments, jet);
  }

 private:
  template <class Fish, class T>
  T with_prior(const Fish& fish, const T& x) const {
    return fish(exp(x) + origin_) + 0.5 * square((x - log_mean_) * (1.0 / log_sd_));
  }

  // The highest point in x, and the integrand's width there.
  template <class Fish>
  std::pair<AgeEstimate, Lanes> peak(const Fish& fish) const {
    const auto in_log_age = [&](const auto& x) { return with_prior(fish, x); };
    const AgeEstimate mode =
        best_age(search_, [&](int j) { return in_log_age(Lanes(search_[j])); }, in_log_age);
    const Lanes bend = in_log_age(InAge::variable(mode.age, 0)).hessian[0];
    return {mode, 1.0 / sqrt(max(bend, 0.5 / square(log_sd_)))};
  }

  // From weighted sums to the integral's nll. `moments` are those of the age about a centre, from
  // which it returns the mean's distance.
  Lanes finish(const Lanes& least, const Lanes& scale, const std::array<Lanes, 3>& moments,
               Jet& jet) const {
    const Lanes inverse = 1.0 / moments[0], shift = moments[1] * inverse;
    jet.value = least - log(moments[0] * scale) + std::log(log_sd_) + log_sqrt_two_pi;
    for (int a = 1; a < jet.size; ++a) {
      jet.gradient[a] *= inverse;
      for (int b = 1; b <= a; ++b)
        jet.at(a, b) = jet.at(a, b) * inverse + jet.gradient[a] * jet.gradient[b];
    }
    jet.at(age_slot, age_slot) = max(moments[2] * inverse - square(shift), 1e-300);
    return shift;
  }

  Lanes zero_ = 0.0;
  const Lanes& origin_;  // it follows the curve
  double log_mean_, log_sd_;
  std::array<int, 3> slots_;
  Column nodes_, log_weights_, classes_;
  std::vector<double> search_;
};

}  // namespace annuli
