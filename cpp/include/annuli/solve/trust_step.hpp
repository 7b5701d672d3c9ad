// One Newton step for the shared parameters, within a radius and inside box bounds.
//
// In the Hessian's own axes the best step of a given length is -slope / (curvature + damping), and
// Moré and Sorensen's iteration finds the damping. Variables that press against a bound are held,
// and the step ends at the first bound that it meets.
// Products are lazy, since Eigen's blocked ones are slow to compile and no quicker at this size.
#pragma once

#include <Eigen/Eigenvalues>
#include <cmath>
#include <vector>

namespace annuli {

struct TrustStep {
  Eigen::VectorXd step;
  double decrement;  // twice what a full Newton step would gain; infinite at a saddle
};

// In the variables `free` alone.
inline TrustStep trust_step(const Eigen::VectorXd& gradient, const Eigen::MatrixXd& hessian,
                            const std::vector<int>& free, double radius) {
  TrustStep found{Eigen::VectorXd::Zero(gradient.size()), 0.0};
  if (free.empty()) return found;
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> axes(Eigen::MatrixXd(hessian(free, free)));
  const Eigen::ArrayXd curvatures = axes.eigenvalues();
  Eigen::ArrayXd slopes =
      axes.eigenvectors().transpose().lazyProduct(Eigen::VectorXd(gradient(free)));
  const double least = curvatures[0], flat = 1e-13 * std::abs(curvatures[free.size() - 1]) + 1e-9;
  const bool saddle = least < -100 * flat - 1e-5;
  if (saddle)
    slopes[0] = std::copysign(std::max(std::abs(slopes[0]), -1e-3 * least * radius), slopes[0]);
  Eigen::ArrayXd damped = curvatures + std::max(0.0, flat - least * (1.0 + 1e-6));
  Eigen::ArrayXd moves = slopes / damped;
  found.decrement = saddle ? HUGE_VAL : (slopes * moves).sum();
  for (double length; (length = moves.matrix().norm()) > 1.1 * radius; moves = slopes / damped)
    damped += (length / radius - 1.0) * length * length / (moves.square() / damped).sum();
  found.step(free) = Eigen::VectorXd(-axes.eigenvectors().lazyProduct(moves.matrix()));
  return found;
}

struct BoundedStep {
  Eigen::VectorXd target;
  double length, expected;          // of the step to the target, and what that should gain
  double decrement, wanted_length;  // of the step before any bound shortened it
};

inline BoundedStep bounded_step(const Eigen::VectorXd& x, const Eigen::VectorXd& lower,
                                const Eigen::VectorXd& upper, const Eigen::VectorXd& gradient,
                                const Eigen::MatrixXd& hessian, double radius) {
  std::vector<int> free;
  for (int i = 0; i < x.size(); ++i) {
    if (!(x[i] <= lower[i] && gradient[i] >= 0.0) && !(x[i] >= upper[i] && gradient[i] <= 0.0))
      free.push_back(i);
  }
  const TrustStep first = trust_step(gradient, hessian, free, radius);
  Eigen::VectorXd step = first.step;
  const auto outward = [&](int i) {
    return (x[i] <= lower[i] && step[i] < 0.0) || (x[i] >= upper[i] && step[i] > 0.0);
  };
  while (std::erase_if(free, outward)) step = trust_step(gradient, hessian, free, radius).step;

  const Eigen::VectorXd inside = (x + step).cwiseMax(lower).cwiseMin(upper);
  double share = 1.0;
  int met = -1;
  for (const int i : free) {
    const double own = (inside[i] - x[i]) / step[i];
    if (inside[i] != x[i] + step[i] && (met < 0 || own < share)) share = own, met = i;
  }
  Eigen::VectorXd target = (x + share * step).cwiseMax(lower).cwiseMin(upper);
  if (met >= 0) target[met] = inside[met];
  step = target - x;
  return {target, step.norm(), -step.dot(gradient + 0.5 * hessian.lazyProduct(step)),
          first.decrement, first.step.norm()};
}

}  // namespace annuli
