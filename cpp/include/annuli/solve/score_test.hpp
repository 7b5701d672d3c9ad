// A score test of whether several sources of data share their parameters.
//
// At the joint optimum, each source's own Newton step would gain g' H^-1 g / 2. Twice the sum of
// those gains is about chi-squared. It is formed in the axes where the joint Hessian is the
// identity, and so each eigenvalue of a source's Hessian is its share of the information in that
// direction.
#pragma once

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <utility>
#include <vector>

namespace annuli {

struct Source {
  Eigen::VectorXd gradient;
  Eigen::MatrixXd hessian;
};

// The statistic and its degrees of freedom.
inline std::pair<double, int> score_test(const std::vector<Source>& sources) {
  using Matrix = Eigen::MatrixXd;
  using Axes = Eigen::SelfAdjointEigenSolver<Matrix>;
  // A direction counts only where the source, and the others too, hold this share.
  constexpr double least_share = 0.03, flat = 1e-9;
  const Eigen::Index n = sources[0].gradient.size();
  Matrix joint = Matrix::Zero(n, n), shared = joint;
  for (const Source& source : sources) joint += source.hessian;
  const Eigen::VectorXd unit = (joint.diagonal().array().abs().sqrt() + 1e-150).inverse();
  const Axes of_joint(Matrix(unit.asDiagonal() * joint * unit.asDiagonal()));
  Matrix root = unit.asDiagonal() * of_joint.eigenvectors();
  for (Eigen::Index i = 0; i < n; ++i) {
    const double curvature = of_joint.eigenvalues()[i];
    root.col(i) *= curvature > flat ? 1.0 / std::sqrt(curvature) : 0.0;
  }
  const Matrix turned = root.transpose();
  double statistic = 0.0;
  int estimated = 0;
  for (const Source& source : sources) {
    const Axes own(Matrix(turned.lazyProduct(Matrix(source.hessian.lazyProduct(root)))));
    const Eigen::VectorXd gradient = turned.lazyProduct(source.gradient);
    for (Eigen::Index i = 0; i < n; ++i) {
      const double share = own.eigenvalues()[i];
      if (share <= least_share || share >= 1.0 - least_share) continue;
      const Eigen::VectorXd axis = own.eigenvectors().col(i);
      statistic += axis.dot(gradient) * axis.dot(gradient) / share;
      shared += share * axis.lazyProduct(axis.transpose());
      ++estimated;
    }
  }
  // Each direction that the sources share costs one degree of freedom. There their shares add up to
  // one.
  const int common = int((Axes(shared).eigenvalues().array() > 0.5).count());
  return {statistic, std::max(estimated - common, std::min(estimated, 1))};
}

}  // namespace annuli
