// The search for a sample's best cohort weights, which stands in for the driver's Newton steps.
//
// Old cohorts overlap almost wholly, and many weights belong at zero. Damped steps creep towards
// that. Primal-dual steps on the barrier get there in about ten rounds, however much the cohorts
// overlap.
#pragma once

#include "annuli/simd/cohort_sample.hpp"
#include "annuli/solve/cholesky.hpp"

namespace annuli {

struct CohortWeights {
  std::vector<double> weight;
  bool settled = false;  // if not, the derivatives are those of weights short of their optimum
};

inline CohortWeights best_weights(CohortSample& sample, std::span<const double> mean,
                                  std::span<const double> sd) {
  using InWeight = Sparse<double, 1>;
  constexpr int most_rounds = 100;
  constexpr double barrier = CohortSample::barrier;
  const int size = int(mean.size());
  std::vector<double> weight(size, sample.fish() / size), dual(size), step(size);
  std::vector<Component<InWeight>> cohorts(size);
  const InWeight gear[2] = {InWeight(0.0), InWeight(0.0)};
  Total<double> nll;
  nll.wants_value = false;
  const auto expand = [&] {
    for (int j = 0; j < size; ++j)
      cohorts[j] = {InWeight::variable(weight[j], j), InWeight(mean[j]), InWeight(sd[j])};
    nll.clear(size);
    sample.add_nll(nll, cohorts, gear);
  };
  for (int round = 0; round < 2; ++round) {  // EM brings every weight to its order of magnitude
    expand();
    for (int j = 0; j < size; ++j)
      weight[j] += (barrier - weight[j] * nll.gradient[j]) / sample.seen(j);
  }
  double target = std::max(0.01 * sample.fish() / size, barrier);
  for (int j = 0; j < size; ++j) dual[j] = target / weight[j];
  for (int round = 0;; ++round) {
    expand();
    double gap = 0.0, decrement = 0.0, length = 1.0;
    for (int j = 0; j < size; ++j) gap += weight[j] * dual[j] / size;
    target = std::max(std::min(0.05 * gap, target), barrier);
    for (int j = 0; j < size; ++j) {
      nll.at(j, j) += dual[j] / weight[j];
      step[j] = nll.gradient[j] -= target / weight[j];
    }
    factorise(nll.hessian.data(), size);
    solve_factorised(nll.hessian.data(), size, step.data());
    bool centred = target == barrier;
    for (int j = 0; j < size; ++j) {
      decrement += step[j] * nll.gradient[j];
      if (step[j] > 0.0) length = std::min(length, 0.99 * weight[j] / step[j]);
      centred = centred && std::abs(weight[j] * dual[j] / barrier - 1.0) < 1e-5;
    }
    const bool settled = centred && decrement < 1e-11 + 1e-16 * sample.fish();
    if (settled || round == most_rounds) return {weight, settled};
    for (int j = 0; j < size; ++j) {
      dual[j] = std::max((target + dual[j] * step[j]) / weight[j], 0.01 * dual[j]);
      weight[j] -= length * step[j];
    }
  }
}

}  // namespace annuli
