// Growth that varies among groups, against differences, the driver's exact Laplace and a grid.
#include "annuli/blocks/driver.hpp"
#include "annuli/likelihoods/ages.hpp"
#include "annuli/likelihoods/correlated_effects.hpp"
#include "growth_cases.hpp"

namespace annuli::tests {
namespace {

// More groups than the widest lanes hold, of uneven sizes.
const Vector starts = [] {
  Vector rows{0};
  for (int g = 0; g < 19; ++g) rows.push_back(rows.back() + 1 + (19 - g) / 4);
  return rows;
}();

Expansion integrated(const GrowthModel& model, const GroupedFish& fish, const Vector& parameters) {
  Expansion nll(parameters.size());
  Vector mode(fish.effects.size() * (starts.size() - 1));
  for (int round = 0; round < 2; ++round)  // the second starts from the modes of the first
    varying_growth_nll(model, fish, parameters, 1, nll.view(), {mode, {}, {}, {}, {}, {}});
  return nll;
}

// One group in z, then linf, k, t0, the spread's two, the two sds and their correlation.
struct Cohort {
  static constexpr int widest = 10;
  const Fish& fish;
  SpreadSettings spread;
  int first, end;

  template <class Sum, class T>
  void operator()(Sum& nll, const T* x) const {
    const std::vector<T> loadings = effect_loadings(x + 7, x + 9, 2);
    const VonBertalanffy<T> curve{x[2] * exp(loadings[0] * x[0]), x[3],
                                  x[4] + loadings[1] * x[0] + loadings[2] * x[1]};
    nll += 0.5 * (x[0] * x[0] + x[1] * x[1]) + 2 * log_sqrt_two_pi;
    for (int i = first; i < end; ++i) {
      const T age(fish.age[i]);
      nll += fish.weight[i] *
             length_nll(fish.first[i], curve(age), age, Spread<T>(spread, x[5], x[6]));
    }
  }
};

TEST(varying_growth_is_the_drivers_laplace) {
  Layout layout;
  layout.add(Role::random, "z", 2), layout.add(Role::shared, "parameters", 8);
  for (const GrowthCase& c : growth_cases()) {
    if (!c.name.starts_with("vb ")) continue;
    const Fish fish(c, int(starts.back()), 4.0, 4.0);
    const Effect effects[] = {{0, true}, {2, false}};
    Vector parameters = c.parameters(1);
    parameters.insert(parameters.end(), {0.08, 0.1, -0.5});
    Expansion exact(parameters.size());
    for (std::size_t g = 0; g + 1 < starts.size(); ++g) {
      const Cohort cohort{fish, c.model.spread, int(starts[g]), int(starts[g + 1])};
      Vector x{0, 0};
      x.insert(x.end(), parameters.begin(), parameters.end());
      const Total<double> own = Driver<Cohort>(layout, cohort, Treatment::laplace)(x);
      exact.value += own.value;
      for (int i = 0; i < own.size; ++i) {
        exact.gradient[i] += own.gradient[i];
        for (int j = 0; j < own.size; ++j) exact.hessian[i * own.size + j] += own.at(i, j);
      }
    }
    check_same(c.name, integrated(c.model, {effects, fish.aged(), {}, starts, {}}, parameters),
               exact, 1e-5);
  }
}

TEST(varying_growth_derivatives) {
  for (GrowthCase c : growth_cases()) {
    if (c.model.spread.model != SdModel::cv) continue;
    const Fish fish(c, int(starts.back()), 4.0, 2.0);
    const Effect effects[] = {{0, true}, {1, true}, {2, false}};
    Vector parameters = c.parameters(1);
    c.model.outliers = c.dated;
    if (c.model.outliers) parameters.insert(parameters.end(), {0.07, 2.5});
    parameters.insert(parameters.end(), {0.04, 0.06, 0.05, -0.5, 0.3, 0.4});
    const GroupedFish grouped{effects, fish.aged(), {}, starts, {}};
    check_by_differences(
        c.name, [&](const Vector& at) { return integrated(c.model, grouped, at); }, parameters,
        1e-4);
  }
}

// A fine grid over both effects, in the same model as above.
double on_a_grid(const Cohort& cohort, const Vector& parameters) {
  constexpr double step = 0.04;
  Vector x{0, 0};
  x.insert(x.end(), parameters.begin(), parameters.end());
  double sum = 0.0;
  for (int i = -175; i <= 175; ++i) {
    for (int j = -175; j <= 175; ++j) {
      double nll = 0.0;
      x[0] = i * step, x[1] = j * step;
      cohort(nll, x.data());
      if (std::isfinite(nll)) sum += std::exp(-nll);
    }
  }
  return -std::log(sum * step * step);
}

TEST(quadrature_over_effects_is_the_integral) {
  for (const GrowthCase& c : growth_cases()) {
    if (!c.name.starts_with("vb ") || c.model.spread.model != SdModel::cv) continue;
    const Fish fish(c, int(starts.back()), 4.0, 4.0);
    const Effect effects[] = {{0, true}, {2, false}};
    Vector parameters = c.parameters(1);
    parameters.insert(parameters.end(), {0.2, 0.1, -0.5});
    const Expansion found =
        integrated(c.model, {effects, fish.aged(), {}, starts, {}, 0.8}, parameters);
    Expansion exact = found;
    exact.value = 0.0;
    for (std::size_t g = 0; g + 1 < starts.size(); ++g)
      exact.value +=
          on_a_grid({fish, c.model.spread, int(starts[g]), int(starts[g + 1])}, parameters);
    check_same(c.name, found, exact, 1e-6);
  }
}

TEST(quadrature_over_effects_derivatives) {
  for (const GrowthCase& c : growth_cases()) {
    if (!c.name.starts_with("vb ") || c.model.spread.model != SdModel::cv) continue;
    const Fish fish(c, int(starts.back()), 4.0, 2.0);
    const Effect effects[] = {{0, true}, {1, true}, {2, false}};
    Vector parameters = c.parameters(1);
    parameters.insert(parameters.end(), {0.15, 0.25, 0.05, -0.7, 0.3, 0.4});
    const GroupedFish grouped{effects, fish.aged(), {}, starts, {}, 0.8};
    check_by_differences(
        c.name, [&](const Vector& at) { return integrated(c.model, grouped, at); }, parameters,
        1e-4);
  }
}

TEST(lognormal_lengths_and_later_recaptures) {
  for (GrowthCase c : growth_cases()) {
    if (c.model.spread.model != SdModel::cv || !(c.dated || c.name.starts_with("vb "))) continue;
    c.model.spread.model = SdModel::lognormal;
    const Fish fish(c, 21, 1.5, 1.0);
    Vector length, liberty;
    for (std::size_t i = 0; i < fish.age.size(); ++i)
      length.push_back(fish.second[i] + 3), liberty.push_back(i % 3 ? fish.liberty[i] + 0.3 : -1);
    TagColumns tags = fish.tagged();
    tags.later_length = length, tags.later_liberty = liberty;
    const auto nll = [&](const Vector& at) {
      Expansion found(at.size());
      tags_nll(c.model, tags, at, 1, found.view(), {});
      return found;
    };
    check_by_differences(c.name, nll, c.parameters(2));
  }
}

}  // namespace
}  // namespace annuli::tests
