#include "annuli/blocks/eliminate.hpp"
#include "annuli/curves/seasonal_von_bertalanffy.hpp"
#include "annuli/solve/cohort_scout.hpp"
#include "annuli/solve/cohort_weights.hpp"
#include "annuli/solve/parallel.hpp"
#include "kernels.hpp"

namespace annuli {
namespace {

constexpr int curve_and_spread = direct_parameters - 2;
using Number = Sparse<double, curve_and_spread>;

struct Profiled {
  double penalty;
  bool settled;
};

// The weights are variables 0 to size - 1, and are solved and eliminated. The cohorts' means and
// sds, and the gear, depend on `count` variables after those.
Profiled profile(const DatedSample& dated, std::vector<Component<Number>>& cohorts,
                 const Number* gear, int count, const Derivatives& out, Output fish) {
  [[maybe_unused]] const FlushToZero flush;
  CohortSample sample(dated.bins.lower, dated.bins.upper, dated.bins.count, dated.background,
                      dated.selection);
  const int size = int(cohorts.size());
  std::vector<double> mean, sd;
  for (const auto& c : cohorts) mean.push_back(c.mean.value), sd.push_back(c.sd.value);
  const auto [weight, settled] = best_weights(sample, mean, sd);
  // On the log scale a vanishing weight still has the barrier's curvature, and a huge one its
  // fish's.
  for (int j = 0; j < size; ++j) cohorts[j].weight = Number::logged_variable(weight[j], j);
  Total<double> nll;
  nll.clear(size + count);
  sample.add_nll(nll, cohorts, gear);
  const double likelihood = nll.value;
  for (const auto& cohort : cohorts) nll += -CohortSample::barrier * log(cohort.weight);
  for (int j = 0; j < size; ++j) eliminate(nll, j, true), fish[j] = weight[j] * sample.seen(j);
  out.fill(nll, size);
  return {nll.value - likelihood, settled};
}

}  // namespace

void direct_nll(const DatedSample& sample, const Cohorts& layout, Column parameters,
                const Derivatives& out, Output extra) {
  using Dense = Dual<double, curve_and_spread>;
  const auto variable = [&](int i) { return Dense::variable(parameters[i], i); };
  const SeasonalVonBertalanffy<Dense> curve{variable(0), variable(1), variable(2), variable(3),
                                            variable(4)};
  const Dense sd_intercept = variable(5), sd_slope = variable(6);
  const int size = layout.count;
  std::vector<Component<Number>> cohorts(size);
  for (int j = 0; j < size; ++j) {
    const Dense mean =
        curve(Dense(layout.age(sample.time, j)), Dense(sample.time - std::floor(sample.time)));
    cohorts[j].mean = Number::of(mean, size);
    cohorts[j].sd =
        Number::of(sd_intercept + sd_slope * if_below(mean, 0.0, Dense(0.0), mean), size);
  }
  const Number gear[2] = {Number::variable(0.0, size + curve_and_spread),
                          Number::variable(0.0, size + curve_and_spread + 1)};
  const Profiled found = profile(sample, cohorts, gear, direct_parameters, out, extra.subspan(2));
  extra[0] = found.penalty, extra[1] = found.settled;
}

void score_candidates(const ScoutingData& data, Column candidates, int threads, Output scores) {
  constexpr std::size_t chunk = 64;
  std::vector<CohortTable> tables;
  for (std::size_t i = 0; i < data.spreads.size(); i += 2)
    tables.emplace_back(data.edges, data.spreads[i], data.spreads[i + 1]);
  parallel_for((scores.size() + chunk - 1) / chunk, threads, [&](std::size_t task) {
    [[maybe_unused]] const FlushToZero flush;
    CohortScout scout(data.edges, data.counts);
    for (std::size_t i = task * chunk; i < std::min(scores.size(), (task + 1) * chunk); ++i) {
      const double* c = &candidates[candidate_columns * i];
      const SeasonalVonBertalanffy<double> curve{c[0], c[1], c[2], c[3], c[4]};
      const Cohorts cohorts{c[5], data.first_age, data.spacing, int(c[7])};
      const double decay = std::exp(-curve.k * cohorts.spacing), survival = std::sqrt(decay);
      scout.clear();
      for (std::size_t s = 0; s < data.times.size(); ++s) {
        double mean =
                   curve(cohorts.age(data.times[s], 0), data.times[s] - std::floor(data.times[s])),
               survivors = 1.0;
        for (int j = 0; j < cohorts.count; ++j) {
          scout.add(s, mean, survivors, tables[int(c[6])]);
          mean += (curve.linf - mean) * (1.0 - decay);
          survivors *= survival;
        }
      }
      scores[i] = scout.nll();
    }
  });
}

}  // namespace annuli
