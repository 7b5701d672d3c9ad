// Von Bertalanffy growth from ages and tags, with one free release age for each tagged fish.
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
  PARAMETER_VECTOR(release_age);

  const Type linf = exp(log_linf), k = exp(log_k), sd = exp(log_sd);
  const auto nll = [&](const vector<Type>& observed, const vector<Type>& at) {
    const vector<Type> mean = linf * (Type(1) - exp(-k * (at - t0)));
    return -dnorm(observed, mean, sd, true).sum();
  };
  return nll(length, age) + nll(release_length, release_age) +
         nll(recapture_length, release_age + liberty);
}
