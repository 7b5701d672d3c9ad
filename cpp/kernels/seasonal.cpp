#include "annuli/curves/seasonal_von_bertalanffy.hpp"
#include "annuli/solve/cohort_scout.hpp"
#include "annuli/solve/cohort_weights.hpp"
#include "annuli/solve/parallel.hpp"
#include "kernels.hpp"

namespace annuli {
namespace {

CohortWeights solved(const DatedSample& sample, Column mean, Column sd) {
  [[maybe_unused]] const FlushToZero flush;
  CohortWeights weights(sample.bins.lower, sample.bins.upper, sample.bins.count, sample.background,
                        sample.selection);
  weights.solve(mean, sd, sample.tied_fish, sample.tied_cost);
  return weights;
}

}  // namespace

void cohorts_nll(const DatedSample& sample, Column mean, Column sd, const Derivatives& out,
                 Output fish) {
  const CohortWeights fit = solved(sample, mean, sd);
  const int n = int(out.gradient.size());
  *out.value = fit.settled ? fit.nll + fit.barrier_term : std::nan("");
  for (int i = 0; i < n; ++i) {
    out.gradient[i] = fit.gradient[i];
    for (int j = 0; j < n; ++j) out.hessian[i * n + j] = fit.hessian[triangle_index(i, j)];
  }
  for (std::size_t j = 0; j < fish.size(); ++j) fish[j] = fit.weight[j] * fit.seen[j];
}

void direct_nll(const DatedSample& sample, const Cohorts& cohorts, Column parameters,
                const Derivatives& out, Output extra) {
  constexpr int n = direct_parameters;
  using Number = Dual<double, n>;
  const auto variable = [&](int i) { return Number::variable(parameters[i], i); };
  const SeasonalVonBertalanffy<Number> curve{variable(0), variable(1), variable(2), variable(3),
                                             variable(4)};
  const int size = cohorts.count;
  std::vector<Number> inputs(2 * size);
  for (const int gear : {7, 8}) inputs.push_back(Number::variable(0.0, gear));
  std::vector<double> mean(size), sd(size);
  for (int j = 0; j < size; ++j) {
    inputs[j] =
        curve(Number(cohorts.age(sample.time, j)), Number(sample.time - std::floor(sample.time)));
    const Number spread =
        variable(5) + variable(6) * if_below(inputs[j], 0.0, Number(0.0), inputs[j]);
    inputs[size + j] = log(spread);
    mean[j] = inputs[j].value;
    sd[j] = spread.value;
  }
  const CohortWeights fit = solved(sample, mean, sd);
  Number nll(0.0);
  for (int i = 0; i < 2 * size + 2; ++i) {
    nll += inputs[i] * fit.gradient[i];
    std::array<double, n> bent{};
    for (int k = 0; k < 2 * size + 2; ++k) {
      for (int a = 0; a < n; ++a)
        bent[a] += fit.hessian[triangle_index(i, k)] * inputs[k].gradient[a];
    }
    for (int a = 0, ab = 0; a < n; ++a) {
      for (int b = 0; b <= a; ++b, ++ab) nll.hessian[ab] += bent[a] * inputs[i].gradient[b];
    }
  }
  *out.value = fit.nll + fit.barrier_term;
  const int used = int(parameters.size());
  for (int a = 0; a < used; ++a) {
    out.gradient[a] = nll.gradient[a];
    for (int b = 0; b < used; ++b) out.hessian[a * used + b] = nll.hessian[triangle_index(a, b)];
  }
  extra[0] = fit.barrier_term;
  extra[1] = fit.settled;
  for (int j = 0; j < size; ++j) extra[2 + j] = fit.weight[j] * fit.seen[j];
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
