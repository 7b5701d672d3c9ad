#include "eigen_autodiff.hpp"
#include "oracles.hpp"

namespace annuli::tests {

Expansion dense_mortality(const CatchModel& model, const std::vector<Vector>& weights,
                          const Vector& at) {
  const auto nll = [&](const std::vector<SecondOrder>& x) {
    std::vector<SecondOrder> selected, log_catch;
    for (const double age : model.age) selected.push_back(log_selectivity(age, x[0], x[1]));
    SecondOrder total(0.0);
    const SecondOrder* year = &x[2];
    for (const Vector& weight : weights) {
      log_catch_at_age(year[0], selected, model.m, model.step, model.plus_group, log_catch);
      total +=
          catch_at_length_nll(log_catch, year + 1, model.sigma_r, model.key, weight, model.delta);
      year += model.age.size();
    }
    return total;
  };
  return by_eigen(nll, at);
}

}  // namespace annuli::tests
