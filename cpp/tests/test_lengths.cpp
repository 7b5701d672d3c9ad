#include <limits>

#include "oracles/oracles.hpp"

namespace annuli::tests {

TEST(mixtures_agree_with_eigen_on_open_overlapping_and_distant_bins) {
  const double open = std::numeric_limits<double>::infinity();
  Vector lower{-open, 20, 20, 21}, upper{20, 21, 25, 22}, count{3, 5, 11, 2};
  for (int i = 0; i < 30; ++i) {
    lower.push_back(26 + 2 * i + (i > 20) * 30);
    upper.push_back(i == 29 ? open : lower.back() + 2);
    count.push_back(1 + i * 7 % 11);
  }
  const auto kernel = [&](const Vector& at) {
    Expansion nll(at.size());
    mixture_nll({lower, upper, count}, at, nll.view());
    return nll;
  };
  const Vector at{-1.0, -0.7, -1.9, 24, 40, 57, 0.9, 1.6, 1.3};
  check_same("mixture", kernel(at), dense_mixture({lower, upper, count}, at), 1e-9);
  check_by_differences("mixture", kernel, at, 1e-5);
}

TEST(normal_tails_keep_their_digits) {
  for (double z = -30; z < 30; z += 0.37) {
    const double lower = -std::numeric_limits<double>::infinity(), count = 1.0;
    Expansion nll(3);
    mixture_nll({{&lower, 1}, {&z, 1}, {&count, 1}}, Vector{0, 0, 0}, nll.view());
    check_near("log cdf", -nll.value, std::log(0.5 * std::erfc(-z / std::sqrt(2.0))), 1e-12);
  }
}

TEST(hierarchical_gradient_agrees_with_differences_under_every_prior) {
  const Vector mean{40, 55, 61, 62, 71, 0, 77, 0, 90}, variance{4, 9, 6, 9, 16, 0, 20, 0, 12},
      present{1, 1, 1, 1, 1, 0, 1, 0, 1};
  const RegionModes regions[] = {{3, 3, mean, variance, present}, {2, 3, mean, variance, present}};
  for (int family = 0; family < 5; ++family) {
    for (const std::size_t count : {1, 2}) {
      const SdPrior prior{SdPriorFamily(family), 0.8, 0.5};
      const Hierarchy model{{regions, count}, {110, 40}, {0.3, 0.5}, prior, prior, prior};
      Vector at{0.35, 0.2, 0.41, -0.3, 1.1, -1.8};
      at.resize(count == 1 ? 2 : 6);
      Vector gradient(at.size()), unused(at.size());
      hierarchical_nll(model, at, gradient);
      for (std::size_t i = 0; i < at.size(); ++i) {
        Vector up = at, down = at;
        up[i] += 1e-5;
        down[i] -= 1e-5;
        const double slope =
            (hierarchical_nll(model, up, unused) - hierarchical_nll(model, down, unused)) / 2e-5;
        check_near("gradient " + std::to_string(i), gradient[i], slope,
                   1e-6 * (1 + std::abs(slope)));
      }
    }
  }
}

}  // namespace annuli::tests
