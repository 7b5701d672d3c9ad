#include "eigen_autodiff.hpp"

// Eigen's AutoDiff has no erfc, so the oracle teaches it the normal distribution function.
namespace Eigen {
inline annuli::tests::FirstOrder normal_cdf(const annuli::tests::FirstOrder& z) {
  const double density = std::exp(-0.5 * z.value() * z.value()) / std::sqrt(2 * annuli::pi);
  return {0.5 * std::erfc(-z.value() / std::sqrt(2.0)), density * z.derivatives()};
}
inline annuli::tests::SecondOrder normal_cdf(const annuli::tests::SecondOrder& z) {
  const annuli::tests::FirstOrder density =
      exp(-0.5 * z.value() * z.value()) / std::sqrt(2 * annuli::pi);
  return {normal_cdf(z.value()), z.derivatives() * density};
}
}  // namespace Eigen

#include "annuli/likelihoods/mixture.hpp"
#include "oracles.hpp"

namespace annuli::tests {

Expansion dense_mixture(const BinColumns& bins, const Vector& parameters) {
  const auto nll = [&](const std::vector<SecondOrder>& x) {
    const std::size_t size = x.size() / 3;
    std::vector<Component<SecondOrder>> components;
    SecondOrder total(0.0), excess_weight(-1.0);
    for (std::size_t j = 0; j < size; ++j) {
      components.push_back({exp(x[j]), x[size + j], exp(x[2 * size + j])});
      excess_weight += components[j].weight;
    }
    for (std::size_t i = 0; i < bins.count.size(); ++i) {
      total += mixture_bin_nll(bins.lower[i], bins.upper[i], bins.count[i], components) +
               bins.count[i] * excess_weight;
    }
    return total;
  };
  return by_eigen(nll, parameters);
}

}  // namespace annuli::tests
