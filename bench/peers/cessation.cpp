// Growth cessation from ages and tags, with free release ages and an sd that is linear in length.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(age);
  DATA_VECTOR(length);
  DATA_VECTOR(release_length);
  DATA_VECTOR(recapture_length);
  DATA_VECTOR(liberty);
  DATA_SCALAR(l_fix);
  DATA_SCALAR(age_fix);
  DATA_SCALAR(sd_measurement);
  PARAMETER(log_linf);
  PARAMETER(log_k);
  PARAMETER(log_rmax);
  PARAMETER(log_sd_slope);
  PARAMETER_VECTOR(release_age);

  const Type linf = exp(log_linf), k = exp(log_k), rmax = exp(log_rmax);
  const Type k_a50 = log(exp(k * (linf - l_fix + rmax * age_fix) / rmax) - 1);
  const auto nll = [&](const vector<Type>& observed, const vector<Type>& at, Type slope) {
    const vector<Type> mean = linf - rmax / k * log(Type(1) + exp(k_a50 - k * at));
    return -dnorm(observed, mean, vector<Type>(Type(1e-7) + slope * mean), true).sum();
  };
  const Type slope = exp(log_sd_slope) + sd_measurement;
  return nll(length, age, slope) + nll(release_length, release_age, slope) +
         nll(recapture_length, release_age + liberty, slope);
}
