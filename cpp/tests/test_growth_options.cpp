#include <Eigen/Eigenvalues>
#include <utility>

#include "growth_cases.hpp"
#include "oracles/oracles.hpp"

namespace annuli::tests {
namespace {

// Golub and Welsch's Gauss-Hermite nodes, with log(weight) + z^2 / 2.
struct Nodes {
  Vector z, log_weight;

  explicit Nodes(int count) {
    Eigen::MatrixXd jacobi = Eigen::MatrixXd::Zero(count, count);
    for (int i = 1; i < count; ++i) jacobi(i, i - 1) = std::sqrt(i);
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solved(jacobi);
    for (int i = 0; i < count; ++i) {
      z.push_back(solved.eigenvalues()[i]);
      // From the recurrence, since the eigenvectors lose the tails' weights to rounding.
      double before = 0.0, hermite = 1.0, squares = 0.0;
      for (int degree = 0; degree < count; ++degree) {
        squares += square(hermite);
        before = std::exchange(
            hermite, (z[i] * hermite - std::sqrt(degree) * before) / std::sqrt(degree + 1));
      }
      log_weight.push_back(log_sqrt_two_pi + 0.5 * square(z[i]) - std::log(squares));
    }
  }
};

const Nodes nodes(95);

Vector with_options(Vector parameters, const GrowthModel& model, bool latent) {
  if (model.individual_linf) parameters.push_back(2.5);
  if (latent) parameters.insert(parameters.end(), {0.1, 0.2});
  if (model.outliers) parameters.insert(parameters.end(), {0.07, 2.5});
  return parameters;
}

GrowthModel with_quadrature(const GrowthCase& c) {
  GrowthModel model = c.model;
  model.quadrature = {nodes.z, nodes.log_weight};
  model.t0_index = c.model.curve.name == "vb" ? 2 : -1;
  return model;
}

// The curves on which these nodes are exact enough to be differenced.
bool is_smooth(const GrowthCase& c) {
  return c.dated || c.name.starts_with("vb ") || c.name.starts_with("gompertz");
}

}  // namespace

TEST(random_ages_and_outliers_agree_with_differences) {
  for (const GrowthCase& c : growth_cases()) {
    const Fish fish(c, 7, 1.1, 3.0);
    for (const int options : {0b100, 0b001, 0b011, 0b111}) {
      GrowthModel model = with_quadrature(c);
      model.random_ages = options & 1, model.individual_linf = options & 2,
      model.outliers = options & 4;
      if (model.random_ages && !is_smooth(c)) continue;
      const auto kernel = [&](const Vector& at) {
        Expansion nll(at.size());
        tags_nll(model, fish.tagged(), at, 1, nll.view(), {});
        return nll;
      };
      check_by_differences(c.name + " options " + std::to_string(options), kernel,
                           with_options(c.parameters(2), model, model.random_ages));
    }
  }
}

TEST(ageing_error_and_sampling_agree_with_differences) {
  const Vector classes{0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0};
  const AgeSampling samplings[] = {{},
                                   {0.05, 0.1},
                                   {0, 0, 25.0, 70.0},
                                   {0, 0.1, 25.0},
                                   {0, 0, -HUGE_VAL, HUGE_VAL, true},
                                   {0, 0, -HUGE_VAL, HUGE_VAL, true, classes}};
  for (const GrowthCase& c : growth_cases()) {
    const Fish fish(c, 7, 1.4, 3.0);
    for (const AgeSampling& sampling : samplings) {
      GrowthModel model = with_quadrature(c);
      model.sampling = sampling;
      model.individual_linf = model.outliers = true;
      if (sampling.has_latent_ages() && !is_smooth(c)) continue;
      const auto kernel = [&](const Vector& at) {
        Expansion nll(at.size());
        ages_nll(model, fish.aged(), at, 1, nll.view(), {});
        return nll;
      };
      check_by_differences(c.name + " sampling " + std::to_string(&sampling - samplings), kernel,
                           with_options(c.parameters(1), model, sampling.has_latent_ages()));
    }
  }
}

TEST(modes_and_increments_agree_with_differences) {
  for (const GrowthCase& c : growth_cases()) {
    const Fish fish(c, 11, 3.0, 3.0);
    Vector at = c.curve;
    at.push_back(1.3);
    const auto modes = [&](const Vector& x) {
      Expansion nll(x.size());
      modes_nll(c.model, {fish.age, fish.first, fish.liberty, fish.date, fish.weight}, x, 1,
                nll.view());
      return nll;
    };
    check_by_differences(c.name + " modes", modes, at);
  }
  const Fish fish(growth_cases().back(), 21, 2.0, 3.0);
  const auto increments = [&](const Vector& x) {
    Expansion nll(x.size());
    increments_nll({35, 55, 30}, fish.tagged(), x, 1, nll.view(), {}, {});
    return nll;
  };
  for (const double g_b : {8.0, 19.99, 24.0})
    check_by_differences("increments", increments, {20, g_b, 0.5, 0.3, 0.2, 2, -0.3, 0.04});
}

}  // namespace annuli::tests
