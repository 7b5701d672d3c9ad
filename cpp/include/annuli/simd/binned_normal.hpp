// One sample's bins on lanes, and a normal component's probability of each with its derivatives.
//
// With D_n = z^n phi(z) at the lower edge minus the same at the upper, and s = log(sd),
//
//   dP/dmean = D_0 / sd      d2P/dmean2    = D_1 / sd^2
//   dP/ds    = D_1           d2P/dmean ds  = (D_2 - D_0) / sd      d2P/ds2 = D_3 - D_1.
//
// These are also the moments of the normal truncated to the bin, which EM needs. Written out like
// this they cost a tenth of a dual number; the tests hold them to Eigen's AutoDiff.
#pragma once

#include <span>
#include <vector>

#include "annuli/simd/normal.hpp"

namespace annuli {

struct BinMoments {
  Lanes probability, d0, d1, d2, d3;
};

class LaneBins {
 public:
  // Neighbouring bins share an edge. Across a gap or an overlap, an empty bin joins the chain.
  LaneBins(std::span<const double> lower, std::span<const double> upper,
           std::span<const double> count) {
    std::vector<double> counts;
    for (std::size_t i = 0; i < count.size(); ++i) {
      if (edges_.empty() || edges_.back() != lower[i]) {
        if (!edges_.empty()) counts.push_back(0.0);
        edges_.push_back(lower[i]);
      }
      edges_.push_back(upper[i]);
      counts.push_back(count[i]);
      total += count[i];
    }
    for (std::size_t i = 0; i < counts.size(); i += Lanes::width)
      count_.push_back(Lanes::load_weights(counts, i));
    for (auto* column : {&z_, &density_, &tail_})
      column->resize((count_.size() + 1) * Lanes::width);
  }

  double total = 0.0;

  int batches() const { return int(count_.size()); }
  const Lanes& count(int batch) const { return count_[batch]; }

  // Fills one BinMoments for each batch.
  void moments(double mean, double sd, BinMoments* out) {
    const double inverse_sd = 1.0 / sd;
    for (std::size_t i = 0; i < edges_.size(); i += Lanes::width) {
      const NormalPoint point = normal_point((Lanes::load(edges_, i) - mean) * inverse_sd);
      point.z.store(z_, i);
      point.density.store(density_, i);
      point.tail.store(tail_, i);
    }
    for (int batch = 0; batch < batches(); ++batch) {
      const NormalPoint lower = point_at(batch * Lanes::width),
                        upper = point_at(batch * Lanes::width + 1);
      BinMoments& bin = out[batch];
      bin.probability = area_between(lower, upper);
      Lanes low = lower.density, high = upper.density;
      for (Lanes* moment : {&bin.d0, &bin.d1, &bin.d2, &bin.d3}) {
        *moment = low - high;
        low *= lower.z;
        high *= upper.z;
      }
    }
  }

 private:
  NormalPoint point_at(std::size_t i) const {
    return {Lanes::load(z_, i), Lanes::load(density_, i), Lanes::load(tail_, i)};
  }

  std::vector<double> edges_, z_, density_, tail_;
  std::vector<Lanes> count_;
};

}  // namespace annuli
