// Fishing mortality from catch at length (Fu 2022).
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(observed);  // by bin and year
  DATA_MATRIX(key);       // by bin and age
  DATA_VECTOR(m);
  DATA_SCALAR(sample_size);
  DATA_SCALAR(sigma_r);
  PARAMETER(a50);
  PARAMETER(log_ato95);
  PARAMETER_VECTOR(log_f);
  PARAMETER_MATRIX(deviation);

  const Type delta = 0.001;
  const int ages = m.size();
  Type nll = 0;
  for (int year = 0; year < observed.cols(); ++year) {
    vector<Type> catches(ages);
    Type numbers = 1;
    for (int a = 0; a < ages; ++a) {
      const Type f = exp(log_f(year)) / (1 + exp(log(19.0) * (a50 - (a + 1)) / exp(log_ato95)));
      const Type z = f + m(a);
      catches(a) = f / z * (1 - exp(-z)) * numbers;
      if (a + 1 == ages) break;
      numbers *= exp(deviation(a, year) - z);
      nll += log(sigma_r) + 0.5 * pow(deviation(a, year) / sigma_r, 2);
    }
    const vector<Type> expected = key * catches, seen = observed.col(year);
    nll -= sample_size * ((seen + delta) * log(expected / catches.sum() + delta)).sum();
  }
  return nll;
}
