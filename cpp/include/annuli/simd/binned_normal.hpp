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
           std::span<const double> count)
      : count_(chained(lower, upper, count)) {
    std::vector<double> edges;
    for (std::size_t i = 0; i < count.size(); ++i) {
      if (i == 0 || upper[i - 1] != lower[i]) edges.push_back(lower[i]);
      edges.push_back(upper[i]);
      total += count[i];
    }
    for (std::size_t i = 0; i < edges.size(); i += Lanes::width)
      edges_.push_back(Lanes::load(edges, i));
  }

  // A value for each bin, in the order of that chain.
  static std::vector<Lanes> chained(std::span<const double> lower, std::span<const double> upper,
                                    std::span<const double> values) {
    std::vector<double> column;
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (i > 0 && upper[i - 1] != lower[i]) column.push_back(0.0);
      column.push_back(values[i]);
    }
    std::vector<Lanes> lanes;
    for (std::size_t i = 0; i < column.size(); i += Lanes::width)
      lanes.push_back(Lanes::load_weights(column, i));
    return lanes;
  }

  double total = 0.0;

  int batches() const { return int(count_.size()); }
  const Lanes& count(int batch) const { return count_[batch]; }

  // Fills one BinMoments for each batch.
  [[gnu::flatten]] void moments(double mean, double sd, BinMoments* out) const {
    const double inverse_sd = 1.0 / sd;
    NormalPoint next = normal_point((edges_[0] - mean) * inverse_sd);
    for (std::size_t batch = 0; batch < count_.size(); ++batch) {
      const NormalPoint lower = next;
      if (batch + 1 < edges_.size()) next = normal_point((edges_[batch + 1] - mean) * inverse_sd);
      const NormalPoint upper{one_on(lower.z, next.z), one_on(lower.density, next.density),
                              one_on(lower.tail, next.tail)};
      BinMoments& bin = out[batch];
      bin.probability = area_between(lower, upper);
      Lanes low = lower.density, high = upper.density;
      bin.d0 = low - high;
      bin.d1 = (low *= lower.z) - (high *= upper.z);
      bin.d2 = (low *= lower.z) - (high *= upper.z);
      bin.d3 = low * lower.z - high * upper.z;
    }
  }

 private:
  std::vector<Lanes> count_, edges_;
};

}  // namespace annuli
