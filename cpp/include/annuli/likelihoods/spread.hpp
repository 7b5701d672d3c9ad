// The standard deviation of length about the curve.
//
//   constant   first                        cv        first * mean
//   linear     first + second * mean        log_age   first and second at two ages, log-linear
//   lognormal  first, on the log scale; the curve is then the median
#pragma once

#include "annuli/dual.hpp"

namespace annuli {

enum class SdModel { constant, cv, linear, log_age, lognormal };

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

// The same with its derivatives in the residual and the sd, in a fifth of a dual number's time.
template <class S>
Dual<S, 2> expanded_normal_nll(const S& residual, const S& sd) {
  const Scale<S> scale = Scale<S>::from_sd(sd);
  const S z = residual * scale.inverse_sd, precision = square(scale.inverse_sd);
  Dual<S, 2> nll;
  nll.value = normal_nll(residual, scale);
  nll.gradient = {z * scale.inverse_sd, (1.0 - z * z) * scale.inverse_sd};
  nll.hessian = {precision, -2.0 * z * precision, (3.0 * z * z - 1.0) * precision};
  return nll;
}

template <class T>
class Spread {
 public:
  Spread(const SpreadSettings& settings, const T& first, const T& second)
      : model_(settings.model), a_(first), b_(second) {
    if (model_ == SdModel::constant || model_ == SdModel::lognormal) {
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

  // A length's distance from its mean, on the scale on which it is normal.
  template <class Data>
  T residual(const T& mean, const Data& length) const {
    return is_logged() ? T(log(mean) - log(length)) : T(mean - length);
  }

  // The nll of a length, given what `operator()` returned for its mean.
  template <class Data>
  T nll(const Data& length, const T& mean, const Scale<T>& scale) const {
    const T normal = normal_nll(residual(mean, length), scale);
    return is_logged() ? T(normal + log(length)) : normal;
  }

  bool is_logged() const { return model_ == SdModel::lognormal; }

 private:
  SdModel model_;
  T a_, b_;  // the model's own coefficients, worked out once
};

}  // namespace annuli
