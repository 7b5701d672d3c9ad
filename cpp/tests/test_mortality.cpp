#include "annuli/likelihoods/mixture.hpp"
#include "oracles/oracles.hpp"

namespace annuli::tests {

TEST(eliminated_years_agree_with_the_dense_solution_and_with_differences) {
  constexpr std::size_t ages = 5, bins = 14, years = 3;
  for (const bool plus_group : {false, true}) {
    CatchModel model{{1, 1.5, 2, 2.5, 3}, {0.7, 0.5, 0.3, 0.3, 0.3}, {}, 0.5, 0.15, 0.001,
                     plus_group};
    Vector weight;
    std::vector<Vector> by_year(years);
    for (std::size_t bin = 0; bin < bins; ++bin) {
      const double lower = bin ? 20 + 5.0 * bin : -INFINITY,
                   upper = bin + 1 < bins ? 25 + 5.0 * bin : INFINITY;
      for (const double mean : {30, 44, 55, 64, 70})
        model.key.push_back(bin_probability(lower, upper, mean, 0.1 * mean));
      for (std::size_t year = 0; year < years; ++year) {
        weight.push_back(1 + 80 * std::exp(-0.5 * square((bin - 4.5 - 0.4 * year) / 2.2)));
        by_year[year].push_back(weight.back());
      }
    }
    const Vector lowest(years, 0.0), highest(years, 20.0);
    const CatchLayout<> layout(model, Selectivity("age_logistic"));
    Vector state(ages * years), slopes(ages * years), curvatures(4 * years), settled(years);
    // Twice, as in a fit, whose last evaluations start near their answer.
    const auto treated = [&](Treatment treatment, Vector at) {
      Expansion nll(at.size());
      at.resize(3, model.sigma_r);
      for (const bool search : {true, false}) {
        mortality_nll(model, layout, {weight, lowest, highest}, at, treatment, search, nll.view(),
                      {state, slopes, curvatures, settled});
      }
      return nll;
    };
    const auto kernel = [&](const Vector& at) { return treated(Treatment::profile, at); };
    check_by_differences(
        "integrated mortality", [&](const Vector& at) { return treated(Treatment::laplace, at); },
        {1.6, 0.7, 0.3}, 1e-4);
    Vector at{1.6, 0.7};
    check_by_differences("mortality", kernel, at, 1e-4);
    Expansion profile = kernel(at);
    const double step_sd = model.sigma_r * std::sqrt(model.step);
    profile.value += years * (ages - 1) * (std::log(step_sd) - log_sqrt_two_pi);
    for (std::size_t year = 0; year < years; ++year) {
      at.push_back(state[(ages - 1) * years + year]);
      check_near("f is inside its bounds", at.back() > 0.0, true, 0.0);
      for (std::size_t a = 0; a + 1 < ages; ++a)
        at.push_back(step_sd *
                     (state[a * years + year] - (a ? state[(a - 1) * years + year] : 0.0)));
    }
    model.sigma_r = step_sd;
    const Expansion dense = dense_mortality(model, by_year, at);
    for (std::size_t i = 2; i < at.size(); ++i)
      check_near("block gradient", dense.gradient[i], 0.0, 5e-4);
    check_same("mortality", profile, profile_of(dense, 2), 1e-8);
  }
}

}  // namespace annuli::tests
