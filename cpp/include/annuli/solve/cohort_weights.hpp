// One sample as a mixture of cohorts with given means and sds, with the weights solved and
// eliminated.
//
// Each cohort is renormalised to the sampled range, of which it has the share T. Counting the
// weights w in fish, that is the same as minimising
//
//   sum_j w_j T_j - sum_i n_i log(sum_j w_j P_ij),      w >= 0,
//
// which is convex in w. The range rides along as further bins. A faint barrier, -a sum log w, keeps
// the profile smooth where a cohort vanishes, and primal-dual Newton steps solve it in about ten
// rounds however much the old cohorts overlap. A trace of uniform background forgives stray fish.
//
// A gear that selects by length weights the bins of the range, and so changes T.
//
// Weights can also be tied towards given values, by adding sum_j (c_j w_j - t_j log w_j): as if a
// further t_j fish were known to belong to cohort j.
#pragma once

#include <algorithm>
#include <vector>

#include "annuli/simd/binned_normal.hpp"
#include "annuli/solve/cholesky.hpp"

namespace annuli {

class CohortWeights {
 public:
  static constexpr double background = 1e-4, barrier = 1e-4, unseen = 1e-6;
  static constexpr int most_rounds = 100;

  // The last bins tile the sampled range, with counts of zero. `selection` is the gear's on each of
  // them.
  CohortWeights(std::span<const double> lower, std::span<const double> upper,
                std::span<const double> count, std::span<const double> background_share,
                std::span<const Dual<double, 2>> selection)
      : bins_(lower, upper, count),
        batches_(bins_.batches()),
        floor_(LaneBins::chained(lower, upper, background_share)) {
    for (Lanes& share : floor_) share = background * bins_.total * share + 1e-200;
    std::vector<double> column(count.size(), 0.0);
    const auto on_range = [&](const auto& part) {
      std::ranges::transform(selection, column.end() - selection.size(), part);
      return LaneBins::chained(lower, upper, column);
    };
    range_ = on_range([](const auto& s) { return s.value; });
    if (selection.size() == 1) return;
    for (int i = 0; i < 2; ++i)
      gear_slope_[i] = on_range([i](const auto& s) { return s.gradient[i]; });
    for (int i = 0; i < 3; ++i)
      gear_bend_[i] = on_range([i](const auto& s) { return s.hessian[i]; });
  }

  // In each mean, then each log sd, then the gear's two parameters.
  std::vector<double> gradient, hessian;
  std::vector<double> weight, seen;  // seen is T
  double nll = 0.0, barrier_term = 0.0;
  bool settled = false;  // if not, the derivatives are those of weights short of their optimum

  void solve(std::span<const double> mean, std::span<const double> sd,
             std::span<const double> tied_fish, std::span<const double> tied_cost) {
    size_ = int(mean.size());
    tied_fish_.assign(tied_fish.begin(), tied_fish.end());
    tied_cost_.assign(tied_cost.begin(), tied_cost.end());
    tied_fish_.resize(size_);
    tied_cost_.resize(size_);
    moments_.resize(size_ * batches_);
    seen.resize(size_);
    for (int j = 0; j < size_; ++j) {
      bins_.moments(mean[j], sd[j], &moments_[j * batches_]);
      seen[j] = sum([&](int b) { return range_[b] * bin(j, b).probability; }) + unseen;
    }
    find_weights();
    eliminate(sd);
  }

 private:
  const BinMoments& bin(int j, int b) const { return moments_[j * batches_ + b]; }

  template <class Term>
  double sum(const Term& term) const {
    Lanes total = 0.0;
    for (int b = 0; b < batches_; ++b) total += term(b);
    return total.sum();
  }

  // Leaves n / p in ratio_ and n / p^2 in bend_, and the gradient and Hessian in w in slope_ and
  // factor_.
  void expand_in_weights() {
    for (auto* column : {&expected_, &ratio_, &bend_, &work_}) column->resize(batches_);
    for (int b = 0; b < batches_; ++b) {
      Lanes p = floor_[b];
      for (int j = 0; j < size_; ++j) p += weight[j] * bin(j, b).probability;
      expected_[b] = select(bins_.count(b) > 0.0, p, 1.0);
      const Lanes inverse = 1.0 / expected_[b];
      ratio_[b] = bins_.count(b) * inverse;
      bend_[b] = ratio_[b] * inverse;
    }
    slope_.resize(size_);
    factor_.resize(triangle_size(size_));
    for (int j = 0, jk = 0; j < size_; ++j) {
      slope_[j] = seen[j] + tied_cost_[j] - tied_fish_[j] / weight[j] -
                  sum([&](int b) { return ratio_[b] * bin(j, b).probability; });
      for (int b = 0; b < batches_; ++b) work_[b] = bend_[b] * bin(j, b).probability;
      for (int k = 0; k <= j; ++k, ++jk)
        factor_[jk] = sum([&](int b) { return work_[b] * bin(k, b).probability; });
      factor_[jk - 1] += tied_fish_[j] / square(weight[j]);
    }
  }

  void find_weights() {
    weight.assign(size_, bins_.total / size_);
    for (int round = 0; round < 2; ++round) {  // EM brings every weight to its order of magnitude
      expand_in_weights();
      for (int j = 0; j < size_; ++j)
        weight[j] += (barrier - weight[j] * slope_[j]) / (seen[j] + tied_cost_[j]);
    }
    std::vector<double> dual(size_), step(size_);
    double target = std::max(0.01 * bins_.total / size_, barrier);
    for (int j = 0; j < size_; ++j) dual[j] = target / weight[j];
    for (int round = 0;; ++round) {
      expand_in_weights();
      double gap = 0.0, decrement = 0.0, length = 1.0;
      for (int j = 0; j < size_; ++j) gap += weight[j] * dual[j] / size_;
      target = std::max(std::min(0.05 * gap, target), barrier);
      for (int j = 0; j < size_; ++j) {
        factor_[triangle_index(j, j)] += dual[j] / weight[j];
        step[j] = slope_[j] -= target / weight[j];
      }
      factorise(factor_.data(), size_);
      solve_factorised(factor_.data(), size_, step.data());
      bool centred = target == barrier;
      for (int j = 0; j < size_; ++j) {
        decrement += step[j] * slope_[j];
        if (step[j] > 0.0) length = std::min(length, 0.99 * weight[j] / step[j]);
        centred = centred && std::abs(weight[j] * dual[j] / barrier - 1.0) < 1e-5;
      }
      settled = centred && decrement < 1e-11 + 1e-16 * bins_.total;
      if (settled || round == most_rounds) return;
      for (int j = 0; j < size_; ++j) {
        dual[j] = std::max((target + dual[j] * step[j]) / weight[j], 0.01 * dual[j]);
        weight[j] -= length * step[j];
      }
    }
  }

  void eliminate(std::span<const double> sd) {
    const int n = 2 * size_;
    nll =
        -sum([&](int b) { return bins_.count(b) * log(expected_[b] / bins_.total); }) - bins_.total;
    barrier_term = 0.0;
    gradient.assign(n + 2, 0.0);
    hessian.assign(triangle_size(n + 2), 0.0);
    scores_.resize(n * batches_);
    std::vector<double> cross((n + 2) * size_), own(n);
    for (int j = 0; j < size_; ++j) {
      nll += weight[j] * seen[j];
      barrier_term += tied_cost_[j] * weight[j] - (barrier + tied_fish_[j]) * std::log(weight[j]);
      const auto pulled = [&](Lanes BinMoments::* moment) {
        return sum([&](int b) { return (range_[b] - ratio_[b]) * (bin(j, b).*moment); });
      };
      const double d0 = pulled(&BinMoments::d0), d1 = pulled(&BinMoments::d1),
                   d2 = pulled(&BinMoments::d2), d3 = pulled(&BinMoments::d3);
      const int m = j, s = size_ + j;
      gradient[m] = weight[j] * (own[m] = d0 / sd[j]);
      gradient[s] = weight[j] * (own[s] = d1);
      hessian[triangle_index(m, m)] = weight[j] * d1 / square(sd[j]);
      hessian[triangle_index(s, m)] = weight[j] * (d2 - d0) / sd[j];
      hessian[triangle_index(s, s)] = weight[j] * (d3 - d1);
      for (int b = 0; b < batches_; ++b) {
        scores_[m * batches_ + b] = weight[j] / sd[j] * bin(j, b).d0;
        scores_[s * batches_ + b] = weight[j] * bin(j, b).d1;
      }
    }
    for (int i = 0, ik = 0; i < n; ++i) {
      for (int b = 0; b < batches_; ++b) work_[b] = bend_[b] * scores_[i * batches_ + b];
      for (int j = 0; j < size_; ++j)
        cross[i * size_ + j] = sum([&](int b) { return work_[b] * bin(j, b).probability; });
      cross[i * size_ + i % size_] += own[i];
      for (int k = 0; k <= i; ++k, ++ik)
        hessian[ik] += sum([&](int b) { return work_[b] * scores_[k * batches_ + b]; });
    }
    for (int i = 0; i < 2 && !gear_slope_[0].empty(); ++i) {
      double* row = &hessian[triangle_size(n + i)];
      for (int k = 0; k < n; ++k)
        row[k] = sum([&](int b) { return gear_slope_[i][b] * scores_[k * batches_ + b]; });
      for (int j = 0; j < size_; ++j) {
        gradient[n + i] +=
            weight[j] * (cross[(n + i) * size_ + j] =
                             sum([&](int b) { return gear_slope_[i][b] * bin(j, b).probability; }));
        for (int k = 0; k <= i; ++k)
          row[n + k] += weight[j] * sum([&](int b) {
                          return gear_bend_[triangle_index(i, k)][b] * bin(j, b).probability;
                        });
      }
    }
    for (int i = 0, ik = 0; i < n + 2; ++i) {
      double* row = &cross[i * size_];
      solve_lower(factor_.data(), size_, row);
      for (int k = 0; k <= i; ++k, ++ik) {
        for (int j = 0; j < size_; ++j)
          hessian[ik] -= row[j] * cross[k * size_ + j] * factor_[triangle_index(j, j)];
      }
    }
  }

  LaneBins bins_;
  int batches_, size_ = 0;
  std::vector<Lanes> floor_, range_, gear_slope_[2], gear_bend_[3], expected_, ratio_, bend_, work_,
      scores_;
  std::vector<BinMoments> moments_;
  std::vector<double> slope_, factor_, tied_fish_, tied_cost_;
};

}  // namespace annuli
