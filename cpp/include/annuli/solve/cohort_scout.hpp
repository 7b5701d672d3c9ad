// A quick score of a growth curve against a series of samples, for finding starts.
//
// With weights free in every sample, a slow curve with many cohorts can imitate any histogram. Here
// the weights are instead one smooth function of a cohort's mean length, the same in all samples:
// it stands for mortality and selectivity together. Such a model gains only from modes that lie,
// and move, where the curve says. The function is piecewise linear, and a few EM steps fit its
// knots.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "annuli/simd/binned_normal.hpp"

namespace annuli {

// The bins of a cohort at any mean, looked up rather than computed.
class CohortTable {
  static constexpr int entries = 400;

 public:
  CohortTable(std::span<const double> edges, double sd_intercept, double sd_slope)
      : lowest_(edges.front() - 2.5 * (sd_intercept + sd_slope * edges.front())),
        step_((edges.back() + 2.5 * (sd_intercept + sd_slope * edges.back()) - lowest_) / entries) {
    const std::size_t size = edges.size() - 1;
    LaneBins bins(edges.first(size), edges.last(size), std::vector<double>(size, 1.0));
    batches_ = bins.batches();
    std::vector<BinMoments> moments(batches_);
    for (int i = 0; i < entries; ++i) {
      const double mean = lowest_ + (i + 0.5) * step_;
      bins.moments(mean, sd_intercept + sd_slope * std::max(mean, 0.0), moments.data());
      Lanes total = 0.0;
      for (int b = 0; b < batches_; ++b)
        total += bins_.emplace_back(moments[b].probability * bins.count(b));
      seen_.push_back(total.sum());
    }
  }

  // -1 for a cohort outside the range.
  int entry(double mean) const {
    const double place = (mean - lowest_) / step_;
    return place >= 0.0 && place < entries ? int(place) : -1;
  }
  const Lanes* bins(int entry) const { return &bins_[entry * batches_]; }
  double seen(int entry) const { return seen_[entry]; }

 private:
  double lowest_, step_;
  int batches_;
  std::vector<Lanes> bins_;
  std::vector<double> seen_;
};

class CohortScout {
 public:
  static constexpr int knots = 7;

  CohortScout(std::span<const double> edges, std::span<const double> counts)
      : shortest_(edges.front()),
        knot_step_((edges.back() - edges.front()) / (knots - 1)),
        size_(edges.size() - 1),
        batches_((size_ + Lanes::width - 1) / Lanes::width),
        fish_(counts.size() / size_) {
    for (std::size_t s = 0; s < fish_.size(); ++s) {
      for (std::size_t b = 0; b < batches_; ++b) {
        fish_[s] += count_
                        .emplace_back(
                            Lanes::load_weights(counts.subspan(s * size_, size_), b * Lanes::width))
                        .sum();
      }
    }
  }

  void clear() {
    basis_.assign(count_.size() * knots, 0.0);
    seen_.assign(fish_.size() * knots, 0.0);
  }

  // A cohort with a given share of survivors, which the knots then scale.
  void add(std::size_t sample, double mean, double survivors, const CohortTable& table) {
    const int entry = table.entry(mean);
    if (entry < 0) return;
    const double place = std::clamp((mean - shortest_) / knot_step_, 0.0, knots - 1.0001);
    const int knot = int(place);
    for (const auto& [k, share] :
         {std::pair{knot, knot + 1 - place}, std::pair{knot + 1, place - knot}}) {
      seen_[sample * knots + k] += share * survivors * table.seen(entry);
      for (std::size_t b = 0; b < batches_; ++b)
        basis_[(sample * batches_ + b) * knots + k] += share * survivors * table.bins(entry)[b];
    }
  }

  double nll() {
    constexpr int rounds = 7;
    height.fill(1.0);
    Lanes nll = 0.0;
    for (int round = 0; round <= rounds; ++round) {
      std::array<Lanes, knots> found;
      std::array<double, knots> expected{};
      found.fill(0.0);
      for (std::size_t s = 0; s < fish_.size(); ++s) {
        double total = 1e-12;
        for (int k = 0; k < knots; ++k) total += height[k] * seen_[s * knots + k];
        const double inverse = 1.0 / total;
        for (int k = 0; k < knots; ++k) expected[k] += fish_[s] * inverse * seen_[s * knots + k];
        for (std::size_t b = s * batches_; b < (s + 1) * batches_; ++b) {
          Lanes p = 0.005 / size_ * total;  // strays
#pragma GCC unroll 7
          for (int k = 0; k < knots; ++k) p += height[k] * basis_[b * knots + k];
          if (round == rounds) {
            nll -= count_[b] * log(p * inverse);
            continue;
          }
          const Lanes ratio = count_[b] / p;
#pragma GCC unroll 7
          for (int k = 0; k < knots; ++k) found[k] += ratio * basis_[b * knots + k];
        }
      }
      for (int k = 0; k < knots && round < rounds; ++k)
        height[k] = (height[k] * found[k].sum() + 1e-3) / (expected[k] + 1e-3 / height[k]);
    }
    return nll.sum();
  }

  std::array<double, knots> height;

 private:
  double shortest_, knot_step_;
  std::size_t size_, batches_;
  std::vector<double> fish_, seen_;
  std::vector<Lanes> count_, basis_;
};

}  // namespace annuli
