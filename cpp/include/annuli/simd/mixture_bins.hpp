// add_mixture_nll (likelihoods/mixture.hpp) for the driver's numbers, with the bins on lanes.
//
// With p = floor + sum_j w_j P_j in each bin and r = count / p, the Hessian of -sum count log p is
//
//   sum (r / p) p' p'^T - sum r p''.
//
// p'' joins only the weight, mean and sd of one component, and comes from its moments
// (binned_normal.hpp). p' is chained to the block's variables bin by bin, before the product is
// formed. The moments are kept until a component moves, so that a step in the weights alone is
// cheap.
#pragma once

#include "annuli/blocks/total.hpp"
#include "annuli/likelihoods/mixture.hpp"
#include "annuli/simd/binned_normal.hpp"

namespace annuli {

class MixtureBins : public LaneBins {
 public:
  using Column = std::span<const double>;

  MixtureBins(Column lower, Column upper, Column count)
      : LaneBins(lower, upper, count),
        floor(batches(), 1e-290),
        inverse_(batches(), 1.0),
        work_(batches()) {
    for (int b = 0; b < batches(); ++b) counted_ = any(this->count(b) > 0.0) ? b + 1 : counted_;
  }

  std::vector<Lanes> floor;  // set it before the first evaluation

  // The nll at the components' values.
  template <class T>
  double evaluate(const std::vector<Component<T>>& components, bool wants_value = true) {
    const int size = int(components.size());
    bool same = size == size_ && (has_value_ || !wants_value);
    if (int(known_.size()) < size)
      known_.resize(size, {0.0, 0.0, 0.0}), moments_.resize(size * batches());
    for (int j = 0; j < size; ++j) {
      const Component<double> c{plain(components[j].weight), plain(components[j].mean),
                                plain(components[j].sd)};
      const bool moved = c.mean != known_[j].mean || c.sd != known_[j].sd;
      if (moved) moments(c.mean, c.sd, &moments_[j * batches()]);
      same = same && !moved && c.weight == known_[j].weight;
      known_[j] = c;
    }
    if (same) return nll_;
    Lanes nll = 0.0;
    for (int b = 0; b < counted_; ++b) {
      Lanes p = floor[b];
      for (int j = 0; j < size; ++j) p += known_[j].weight * of(j)[b].probability;
      p = select(count(b) > 0.0, p, 1.0);
      inverse_[b] = 1.0 / p;
      if (wants_value) nll -= count(b) * log(p);
    }
    size_ = size, has_value_ = wants_value;
    return nll_ = nll.sum();
  }

  // These hold for the last evaluation.
  const BinMoments* of(int component) const { return &moments_[component * batches()]; }
  const std::vector<Lanes>& inverse_probabilities() const { return inverse_; }

  // The sum over some batches of factor(batch) w P, in the component's weight, mean and sd.
  template <class Factor>
  Dual<double, 3> weighted(int j, bool only_in_weight, int first_batch, int end_batch,
                           const Factor& factor) const {
    Lanes mass = 0.0, d0 = 0.0, d1 = 0.0, d2 = 0.0, d3 = 0.0;
    for (int b = first_batch; b < end_batch; ++b) {
      const Lanes each = factor(b);
      const BinMoments& bin = of(j)[b];
      mass += each * bin.probability;
      if (only_in_weight) continue;
      d0 += each * bin.d0, d1 += each * bin.d1, d2 += each * bin.d2, d3 += each * bin.d3;
    }
    const double w = known_[j].weight, per_sd = 1.0 / known_[j].sd, bent = w * per_sd * per_sd;
    Dual<double, 3> sum(0.0);
    sum.value = w * (sum.gradient[0] = mass.sum());
    if (only_in_weight) return sum;
    const double first = d0.sum(), second = d1.sum();
    sum.gradient[1] = w * first * per_sd, sum.gradient[2] = w * second * per_sd;
    sum.hessian = {0.0,
                   first * per_sd,
                   bent * second,
                   second * per_sd,
                   bent * (d2 - d0).sum(),
                   bent * (d3 - 2.0 * d1).sum()};
    return sum;
  }

  template <int K>
  friend void add_mixture_nll(Total<double>& nll, MixtureBins& bins,
                              const std::vector<Component<Sparse<double, K>>>& components) {
    nll.value += bins.evaluate(components, nll.wants_value);
    if (nll.size) bins.differentiate(nll, components);
  }

 private:
  static double plain(double x) { return x; }
  template <int K>
  static double plain(const Sparse<double, K>& x) {
    return x.value;
  }

  template <int K>
  void differentiate(Total<double>& nll,
                     const std::vector<Component<Sparse<double, K>>>& components) {
    const int n = nll.size, batch_count = counted_;
    scores_.assign(n * batch_count, 0.0);
    for (int b = 0; b < batch_count; ++b) work_[b] = -count(b) * inverse_[b];
    for (int j = 0; j < size_; ++j) {
      const auto& [weight, mean, sd] = components[j];
      Dual<double, 3> local =
          weighted(j, !mean.size && !sd.size, 0, counted_, [&](int b) { return work_[b]; });
      local.value = 0.0;
      nll.add_chained(local, {&weight, &mean, &sd});
      const auto add_scores = [&](const Sparse<double, K>& x, Lanes BinMoments::* moment,
                                  double scale) {
        for (int i = 0; i < x.size; ++i) {
          Lanes* score = &scores_[x.index[i] * batch_count];
          const BinMoments* bin = of(j);
          const double factor = scale * x.gradient[i];
          for (int b = 0; b < batch_count; ++b) score[b] += factor * (bin[b].*moment);
        }
      };
      add_scores(weight, &BinMoments::probability, 1.0);
      add_scores(mean, &BinMoments::d0, weight.value / sd.value);
      add_scores(sd, &BinMoments::d1, weight.value / sd.value);
    }
    for (int i = 0; i < n; ++i) {
      for (int b = 0; b < batch_count; ++b)
        work_[b] = count(b) * (scores_[i * batch_count + b] *= inverse_[b]);
      for (int j = 0; j <= i; j += 2) {  // two at once, so that the sums do not wait for each other
        const Lanes *one = &scores_[j * batch_count], *next = j < i ? one + batch_count : one;
        Lanes sum = 0.0, next_sum = 0.0;
        for (int b = 0; b < batch_count; ++b)
          sum += work_[b] * one[b], next_sum += work_[b] * next[b];
        nll.hessian[triangle_size(i) + j] += sum.sum();
        if (j < i) nll.hessian[triangle_size(i) + j + 1] += next_sum.sum();
      }
    }
  }

  int size_ = 0, counted_ = 0;  // components, and the batches up to the last fish
  double nll_ = 0.0;
  bool has_value_ = false;
  std::vector<Component<double>> known_;
  std::vector<BinMoments> moments_;
  std::vector<Lanes> inverse_, work_, scores_;
};

}  // namespace annuli
