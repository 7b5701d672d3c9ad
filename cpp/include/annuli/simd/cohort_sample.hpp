// The block of one dated sample: a mixture of cohorts, whose weights are its latent variables.
//
// Each cohort is renormalised to the sampled range, of which it has the share T. Counting the
// weights w in fish, that is the same as minimising
//
//   sum_j w_j T_j - sum_i n_i log(sum_j w_j P_ij),      w >= 0,
//
// which is convex in w. The range rides along as further bins. A faint barrier, -a sum log w, keeps
// the profile smooth where a cohort vanishes. A trace of uniform background forgives stray fish.
//
// A gear that selects by length weights the bins of the range, and so changes T.
#pragma once

#include <algorithm>

#include "annuli/simd/mixture_bins.hpp"

namespace annuli {

class CohortSample {
  using Column = std::span<const double>;

 public:
  static constexpr double background = 1e-4, barrier = 1e-4, unseen = 1e-6;

  // The last bins tile the sampled range, with counts of zero. `selection` is the gear's on each of
  // them, in its two parameters.
  CohortSample(Column lower, Column upper, Column count, Column background_share,
               std::span<const Dual<double, 2>> selection)
      : bins_(lower, upper, count) {
    bins_.floor = LaneBins::chained(lower, upper, background_share);
    for (Lanes& share : bins_.floor) share = background * bins_.total * share + 1e-200;
    std::vector<double> column(count.size(), 0.0);
    const auto on_range = [&](const auto& part) {
      std::ranges::transform(selection, column.end() - selection.size(), part);
      return LaneBins::chained(lower, upper, column);
    };
    range_ = on_range([](const auto& s) { return s.value; });
    first_of_range_ = int(count.size() - selection.size()) / Lanes::width;
    if (selection.size() == 1) return;
    for (int i = 0; i < 2; ++i)
      gear_slope_[i] = on_range([i](const auto& s) { return s.gradient[i]; });
    for (int i = 0; i < 3; ++i)
      gear_bend_[i] = on_range([i](const auto& s) { return s.hessian[i]; });
  }

  double fish() const { return bins_.total; }

  // T, at the last evaluation.
  double seen(int j) const { return on(range_, j, true).gradient[0] + unseen; }

  // The likelihood. `gear` holds the two variables in which `selection` was differentiated.
  template <class T>
  void add_nll(Total<double>& nll, const std::vector<Component<T>>& cohorts, const T* gear) {
    add_mixture_nll(nll, bins_, cohorts);
    for (int j = 0; j < int(cohorts.size()); ++j) add_fish_seen(nll, j, cohorts[j], gear);
    nll.value += fish() * (std::log(fish()) - 1.0);
  }

 private:
  Dual<double, 3> on(const std::vector<Lanes>& factor, int j, bool only_in_weight) const {
    return bins_.weighted(j, only_in_weight, first_of_range_, bins_.batches(),
                          [&](int b) { return factor[b]; });
  }

  template <class T>
  void add_fish_seen(Total<double>& nll, int j, const Component<T>& c, const T* gear) const {
    if (!c.mean.size && !c.sd.size) return void(nll += seen(j) * c.weight);
    Dual<double, 5> local(0.0);
    const Dual<double, 3> own = on(range_, j, false);
    local.value = own.value + unseen * c.weight.value;
    std::ranges::copy(own.gradient, local.gradient.begin());
    std::ranges::copy(own.hessian, local.hessian.begin());
    local.gradient[0] += unseen;
    for (int i = 0; i < 2 && !gear_slope_[0].empty(); ++i) {
      const Dual<double, 3> cross = on(gear_slope_[i], j, false);
      local.gradient[3 + i] = cross.value;
      std::ranges::copy(cross.gradient, &local.hessian[triangle_size(3 + i)]);
      for (int k = 0; k <= i; ++k)
        local.hessian[triangle_index(3 + i, 3 + k)] =
            on(gear_bend_[triangle_index(i, k)], j, true).value;
    }
    nll.add_chained(local, {&c.weight, &c.mean, &c.sd, &gear[0], &gear[1]});
  }

  MixtureBins bins_;
  int first_of_range_;  // no earlier batch holds a bin of the range
  std::vector<Lanes> range_, gear_slope_[2], gear_bend_[3];
};

}  // namespace annuli
