#include <vector>

#include "annuli/dual.hpp"
#include "annuli/simd/lanes.hpp"
#include "kernels.hpp"

namespace annuli {
namespace {

// Sums the strata, as a function of k (variable 0) and log sigma (variable 1) among N.
template <int N, int Order>
[[gnu::flatten]] Quadratic<Dual<double, N, Order>> sum_strata(const RegionModes& region, double k,
                                                              double log_sigma) {
  using OnLanes = Dual<Lanes, 2, Order>;
  using Summed = Dual<double, N, Order>;
  const double b = std::exp(-k), variance = std::exp(2 * log_sigma);
  const OnLanes decay = OnLanes::variable(k, 0).chain(b, -b, b);
  const OnLanes process_variance =
      OnLanes::variable(log_sigma, 1).chain(variance, 2 * variance, 4 * variance);
  Quadratic<OnLanes> total{OnLanes(0.0), OnLanes(0.0), OnLanes(0.0)};
  std::array<Mode<Lanes>, RegionModes::most_ages> modes;
  for (int first = 0; first < region.strata; first += Lanes::width) {
    int ages = 0;
    for (int j = 0; j < region.ages; ++j) {
      const auto row = [&](Column column) {
        return column.subspan(j * region.strata, region.strata);
      };
      modes[j] = {Lanes::load(row(region.mean), first), Lanes::load(row(region.variance), first),
                  Lanes::load_weights(row(region.present), first)};
      if ((modes[j].present > 0.0).any()) ages = j + 1;
    }
    if (ages == 0) break;
    const auto strata = stratum_quadratic(std::span(modes.data(), ages), decay, process_variance);
    total = {total.a + strata.a, total.b + strata.b, total.c + strata.c};
  }
  const auto summed = [](const OnLanes& x) {
    Summed sum(x.value.sum());
    for (int i = 0; i < 2; ++i) sum.gradient[i] = x.gradient[i].sum();
    for (std::size_t i = 0; i < x.hessian.size(); ++i) sum.hessian[i] = x.hessian[i].sum();
    return sum;
  };
  return {summed(total.a), summed(total.b), summed(total.c)};
}

using InThree = Dual<double, 3, 1>;

// Integrates a mean out of the sum of the regions' quadratics in it. `add(f, slopes)` receives the
// gradient of the result in region f's three variables.
template <class Add>
double pool(const std::vector<Quadratic<InThree>>& regions, const NormalPrior& prior,
            const Add& add) {
  Quadratic<InThree> sum{InThree::variable(0.0, 0), InThree::variable(0.0, 1),
                         InThree::variable(0.0, 2)};
  for (const auto& region : regions)
    sum = {sum.a + region.a.value, sum.b + region.b.value, sum.c + region.c.value};
  const InThree nll = prior.marginal_nll(sum);
  for (std::size_t f = 0; f < regions.size(); ++f) {
    const auto& [a, b, c] = regions[f];
    add(f, (a * nll.gradient[0] + b * nll.gradient[1] + c * nll.gradient[2]).gradient);
  }
  return nll.value;
}

}  // namespace

double hierarchical_nll(const Hierarchy& model, Column position, Output gradient) {
  const std::size_t count = model.regions.size(), sigma_linf = 2 * count, sigma_k = sigma_linf + 1;
  const bool pooled = count > 1;
  std::fill(gradient.begin(), gradient.end(), 0.0);
  double nll = 0.0;
  const auto add_prior = [&](std::size_t i, const auto& prior) {
    const auto term = prior(Dual<double, 1, 1>::variable(position[i], 0));
    nll += term.value;
    gradient[i] += term.gradient[0];
  };
  const auto add_slopes = [&](std::size_t spread) {
    return [&, spread](std::size_t f, const auto& slopes) {
      gradient[2 * f] += slopes[0];
      gradient[2 * f + 1] += slopes[1];
      if (pooled) gradient[spread] += slopes[2];
    };
  };

  thread_local std::vector<Quadratic<InThree>> regions;
  regions.resize(count);
  const InThree linf_variance =
      pooled ? exp(2.0 * InThree::variable(position[sigma_linf], 2)) : InThree(0.0);
  for (std::size_t f = 0; f < count; ++f) {
    regions[f] = sum_strata<3, 1>(model.regions[f], position[2 * f], position[2 * f + 1])
                     .about_mean(linf_variance);
    add_prior(2 * f + 1, model.sigma);
  }
  nll += pool(regions, model.mu_linf, add_slopes(sigma_linf));
  if (!pooled) {
    add_prior(0,
              [&](const auto& k) { return 0.5 * square((k - model.mu_k.mean) / model.mu_k.sd); });
    return nll;
  }
  const InThree log_sd = InThree::variable(position[sigma_k], 2), precision = exp(-2.0 * log_sd);
  for (std::size_t f = 0; f < count; ++f) {
    const InThree k = InThree::variable(position[2 * f], 0);
    regions[f] = {precision, precision * k, precision * k * k + 2.0 * log_sd};
  }
  nll += pool(regions, model.mu_k, add_slopes(sigma_k));
  add_prior(sigma_linf, model.sigma_linf);
  add_prior(sigma_k, model.sigma_k);
  return nll;
}

void region_quadratic(const RegionModes& region, double k, double log_sigma, Output out) {
  if (out.size() == 3) {
    const auto [a, b, c] = sum_strata<3, 1>(region, k, log_sigma);
    out[0] = a.value, out[1] = b.value, out[2] = c.value;
    return;
  }
  const auto [a, b, c] = sum_strata<2, 2>(region, k, log_sigma);
  auto next = out.begin();
  for (const auto& term : {a, b, c}) {
    *next++ = term.value;
    next = std::copy(term.gradient.begin(), term.gradient.end(), next);
    next = std::copy(term.hessian.begin(), term.hessian.end(), next);
  }
}

}  // namespace annuli
