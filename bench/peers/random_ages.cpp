// Von Bertalanffy growth from ages and tags, with log(release age - t0) as a normal random effect.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(age);
  DATA_VECTOR(length);
  DATA_VECTOR(release_length);
  DATA_VECTOR(recapture_length);
  DATA_VECTOR(liberty);
  PARAMETER(log_linf);
  PARAMETER(log_k);
  PARAMETER(t0);
  PARAMETER(log_sd);
  PARAMETER(log_age_mean);
  PARAMETER(log_log_age_sd);
  PARAMETER_VECTOR(log_age);

  const Type linf = exp(log_linf), k = exp(log_k), sd = exp(log_sd);
  const auto nll = [&](const vector<Type>& observed, const vector<Type>& since_t0) {
    const vector<Type> mean = linf * (Type(1) - exp(-k * since_t0));
    return -dnorm(observed, mean, sd, true).sum();
  };
  const vector<Type> release = exp(log_age);
  return nll(length, age - t0) + nll(release_length, release) +
         nll(recapture_length, release + liberty) -
         dnorm(log_age, log_age_mean, exp(log_log_age_sd), true).sum();
}
