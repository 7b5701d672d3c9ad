// Gradient and dense Hessian of any template, by Eigen's AutoDiff nested in itself.
#pragma once

#include <Eigen/Core>
#include <unsupported/Eigen/AutoDiff>

#include "../check.hpp"

namespace annuli::tests {

inline constexpr int most_variables = 20;
using FirstOrder = Eigen::AutoDiffScalar<Eigen::Matrix<double, most_variables, 1>>;
using SecondOrder = Eigen::AutoDiffScalar<Eigen::Matrix<FirstOrder, most_variables, 1>>;

template <class Function>
Expansion by_eigen(const Function& function, const Vector& at) {
  const int n = int(at.size());
  std::vector<SecondOrder> x;
  for (int i = 0; i < n; ++i)
    x.emplace_back(FirstOrder(at[i], most_variables, i), most_variables, i);
  const SecondOrder y = function(x);
  Expansion result(n);
  result.value = y.value().value();
  for (int i = 0; i < n; ++i) {
    result.gradient[i] = y.value().derivatives()[i];
    for (int j = 0; j < n; ++j) result.hessian[i * n + j] = y.derivatives()[i].derivatives()[j];
  }
  return result;
}

}  // namespace annuli::tests
