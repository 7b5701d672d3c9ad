#include "annuli/solve/mixture_search.hpp"
#include "kernels.hpp"

namespace annuli {
namespace {

// Writes weight, mean, sd and se of each component, and returns the end of what it wrote.
double* write_components(MixtureSteps& steps, const Mixture& mixture, double* out) {
  const std::vector<double> errors = steps.mean_errors(mixture);
  for (std::size_t j = 0; j < errors.size(); ++j) {
    const auto& c = mixture.components[j];
    for (const double value : {c.weight, c.mean, c.sd, errors[j]}) *out++ = value;
  }
  return out;
}

}  // namespace

void search_mixtures(const BinColumns& bins, double min_sd, const MixtureOptions& options,
                     Output nll, Output components) {
  [[maybe_unused]] const FlushToZero flush;
  MixtureSearch search(bins.lower, bins.upper, bins.count, MixtureSd(options.sd_model), min_sd,
                       options.seed);
  double* out = components.data();
  for (int size = 1; size <= options.most_components; ++size) {
    const Mixture best = search.next(options.random_starts, options.poll);
    nll[size - 1] = best.nll;
    out = write_components(search.steps(), best, out);
  }
}

void mixture_nll(const BinColumns& columns, Column parameters, const Derivatives& out) {
  LaneBins bins(columns.lower, columns.upper, columns.count);
  MixtureSteps steps(bins, {});
  const int n = int(parameters.size()), size = n / 3;
  Mixture mixture;
  double total_weight = 0.0;
  for (int j = 0; j < size; ++j) {
    mixture.components.push_back(
        {std::exp(parameters[j]), parameters[size + j], std::exp(parameters[2 * size + j])});
    total_weight += mixture.components[j].weight;
  }
  steps.evaluate(mixture);
  steps.differentiate(mixture);
  *out.value = mixture.nll + bins.total * (total_weight - 1.0);
  for (int i = 0; i < n; ++i) {
    out.gradient[i] = steps.gradient[i];
    for (int j = 0; j < n; ++j) out.hessian[i * n + j] = steps.hessian[triangle_index(i, j)];
  }
}

}  // namespace annuli
