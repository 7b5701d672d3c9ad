// As mortality.cpp, in the form that Laplace needs: f on its natural scale and out of the catch.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(observed);  // by bin and year
  DATA_MATRIX(key);       // by bin and age
  DATA_VECTOR(m);
  DATA_SCALAR(sample_size);
  PARAMETER(a50);
  PARAMETER(log_ato95);
  PARAMETER(log_sigma_r);
  PARAMETER_VECTOR(f);
  PARAMETER_MATRIX(deviation);

  const Type delta = 0.001;
  const int ages = m.size();
  vector<Type> selected(ages);
  for (int a = 0; a < ages; ++a)
    selected(a) = 1 / (1 + exp(log(19.0) * (a50 - (a + 1)) / exp(log_ato95)));
  Type nll = 0;
  for (int year = 0; year < observed.cols(); ++year) {
    vector<Type> catches(ages);
    Type numbers = 1;
    for (int a = 0; a < ages; ++a) {
      const Type z = f(year) * selected(a) + m(a);
      catches(a) = selected(a) / z * (1 - exp(-z)) * numbers;
      if (a + 1 == ages) break;
      numbers *= exp(deviation(a, year) - z);
      nll -= dnorm(deviation(a, year), Type(0), exp(log_sigma_r), true);
    }
    const vector<Type> expected = key * catches, seen = observed.col(year);
    nll -= sample_size * ((seen + delta) * log(expected / catches.sum() + delta)).sum();
  }
  return nll;
}
