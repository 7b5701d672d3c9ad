// The standard deviation of length about the curve.
//
//   constant   first                        cv        first * mean
//   linear     first + second * mean        log_age   first and second at two ages, log-linear
#pragma once

#include "annuli/numbers.hpp"

namespace annuli {

enum class SdModel { constant, cv, linear, log_age };

struct SpreadSettings {
  SdModel model = SdModel::constant;
  double young_age = 1.0, old_age = 2.0;
};

// A normal density needs log(sd) and 1 / sd, and most models give one of them for free.
template <class T>
struct Scale {
  T log_sd, inverse_sd;

  static Scale from_sd(const T& sd) { return {log(sd), 1.0 / sd}; }
  static Scale from_log_sd(const T& log_sd) { return {log_sd, exp(-log_sd)}; }
};

template <class T>
T normal_nll(const T& residual, const Scale<T>& scale) {
  return 0.5 * square(T(residual * scale.inverse_sd)) + scale.log_sd + log_sqrt_two_pi;
}

template <class T>
class Spread {
 public:
  Spread(const SpreadSettings& settings, const T& first, const T& second)
      : model_(settings.model), a_(first), b_(second) {
    if (model_ == SdModel::constant) {
      a_ = log(first);
      b_ = 1.0 / first;
    } else if (model_ == SdModel::log_age) {
      b_ = log(second / first) * (1.0 / (settings.old_age - settings.young_age));
      a_ = log(first) - b_ * settings.young_age;
    }
  }

  Scale<T> operator()(const T& mean, const T& age) const {
    switch (model_) {
      case SdModel::cv:
        return Scale<T>::from_sd(a_ * mean);
      case SdModel::linear:
        return Scale<T>::from_sd(a_ + b_ * mean);
      case SdModel::log_age:
        return Scale<T>::from_log_sd(a_ + b_ * age);
      default:
        return {a_, b_};
    }
  }

 private:
  SdModel model_;
  T a_, b_;  // the model's own coefficients, worked out once
};

}  // namespace annuli
