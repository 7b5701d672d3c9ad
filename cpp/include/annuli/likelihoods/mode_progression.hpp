// Modal lengths about a curve (after Laslett, Eveson and Polacheck 2004).
//
// Within one year, the modes' errors are the sum of effects of the year, the age group, the
// sampling interval and their interaction, and of a known sampling error. Years are independent, so
// the nll is (log det V + r' V^-1 r + n log 2 pi) / 2 for each year's residuals r. The same
// factorisation gives X' V^-1 X for any further columns X, which the chain rule to the curve and
// REML both need.
#pragma once

#include <cstddef>
#include <vector>

#include "annuli/solve/cholesky.hpp"

namespace annuli {

// A mode that stands alone, as it does beside ages and tags.
template <class T, class Data>
T mode_nll(const Data& mean, const Data& se, const T& on_curve, const T& sd_modes) {
  const T variance = sd_modes * sd_modes + se * se;
  return 0.5 * (square(T(on_curve - mean)) / variance + log(variance)) + log_sqrt_two_pi;
}

struct DatedMode {
  double age_group, interval, se;
};

template <class T>
struct YearVariances {
  T year, age_group, interval, interaction;
};

template <class T>
class YearOfModes {
 public:
  YearOfModes(const std::vector<DatedMode>& modes, const YearVariances<T>& variance)
      : size_(int(modes.size())) {
    factor_.reserve(triangle_size(size_));
    for (int i = 0; i < size_; ++i) {
      for (int j = 0; j <= i; ++j) {
        T covariance = variance.year;
        if (modes[i].age_group == modes[j].age_group) covariance += variance.age_group;
        if (modes[i].interval == modes[j].interval) covariance += variance.interval;
        if (i == j) covariance += variance.interaction + square(modes[i].se);
        factor_.push_back(covariance);
      }
    }
    factorise(factor_.data(), size_);
  }

  T log_determinant() const {
    T sum(0.0);
    for (int i = 0; i < size_; ++i) sum -= log(factor_[triangle_index(i, i)]);
    return sum;
  }

  std::vector<T> whitened(std::vector<T> column) const {
    solve_lower(factor_.data(), size_, column.data());
    return column;
  }

  // x' V^-1 y, from whitened columns.
  T product(const std::vector<T>& x, const std::vector<T>& y) const {
    T sum(0.0);
    for (int i = 0; i < size_; ++i) sum += x[i] * y[i] * factor_[triangle_index(i, i)];
    return sum;
  }

  std::vector<T> solved(std::vector<T> column) const {
    solve_factorised(factor_.data(), size_, column.data());
    return column;
  }

  T nll(const std::vector<T>& residuals) const {
    const std::vector<T> r = whitened(residuals);
    return 0.5 * (log_determinant() + product(r, r)) + size_ * log_sqrt_two_pi;
  }

 private:
  int size_;
  std::vector<T> factor_;
};

}  // namespace annuli
