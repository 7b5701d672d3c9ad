#include <Eigen/LU>

#include "oracles.hpp"

namespace annuli::tests {
namespace {

// The data say nothing about some parameters, so each shared one gets a unit prior.
Eigen::MatrixXd inverse_with_prior(const Expansion& dense, int shared) {
  const int n = int(dense.gradient.size());
  Eigen::MatrixXd hessian = Eigen::Map<const Eigen::MatrixXd>(dense.hessian.data(), n, n);
  hessian.diagonal().head(shared).array() += 1.0;
  return hessian.inverse();
}

}  // namespace

Expansion profile_of(const Expansion& dense, int shared) {
  const Eigen::MatrixXd inverse = inverse_with_prior(dense, shared);
  const Eigen::MatrixXd hessian = inverse.topLeftCorner(shared, shared).inverse();
  const Eigen::VectorXd newton_step =
      inverse * Eigen::Map<const Eigen::VectorXd>(dense.gradient.data(), inverse.rows());
  Expansion profile(shared);
  profile.value = dense.value;
  Eigen::Map<Eigen::VectorXd>(profile.gradient.data(), shared) = hessian * newton_step.head(shared);
  Eigen::Map<Eigen::MatrixXd>(profile.hessian.data(), shared, shared) =
      hessian - Eigen::MatrixXd::Identity(shared, shared);
  return profile;
}

}  // namespace annuli::tests
