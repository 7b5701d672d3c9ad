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
  MixtureBins bins(columns.lower, columns.upper, columns.count);
  const int n = int(parameters.size());
  const MixtureSample<MixtureBins> sample{bins, bins.total, MixtureSd::free, n / 3};
  std::vector<Range<double>> ranges(n);
  std::vector<double> x(parameters.begin(), parameters.end());
  for (int i = 0; i < n; ++i) {
    if ((ranges[i].logged = i / sample.size != 1)) x[i] = std::exp(x[i]);
  }
  Total<double> nll;
  Latents<decltype(sample), double>(sample, n, ranges).expand(x, nll);
  out.fill(nll, 0);
}

}  // namespace annuli
