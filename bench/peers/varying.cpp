// Von Bertalanffy growth with a constant CV, whose log linf and log k vary together among groups.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(age);
  DATA_VECTOR(length);
  DATA_IVECTOR(group);
  PARAMETER(log_linf);
  PARAMETER(log_k);
  PARAMETER(t0);
  PARAMETER(log_cv);
  PARAMETER(log_sd_linf);
  PARAMETER(log_sd_k);
  PARAMETER(atanh_rho);
  PARAMETER_VECTOR(u);
  PARAMETER_VECTOR(v);

  const Type sd_linf = exp(log_sd_linf), sd_k = exp(log_sd_k), rho = tanh(atanh_rho);
  vector<Type> linf = exp(log_linf + u), k = exp(log_k + v), given_u = rho * sd_k / sd_linf * u;
  const vector<Type> mean = linf(group) * (Type(1) - exp(-k(group) * (age - t0)));
  const vector<Type> sd = exp(log_cv) * mean;
  return -dnorm(length, mean, sd, true).sum() - dnorm(u, Type(0), sd_linf, true).sum() -
         dnorm(v, given_u, sd_k * sqrt(1 - rho * rho), true).sum();
}
