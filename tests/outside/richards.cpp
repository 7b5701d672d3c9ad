// A TMB template of somebody else's: a Richards curve through aged fish. The curve branches on its shape.
#include <TMB.hpp>
#include <annuli/curves/registry.hpp>
#include <annuli/likelihoods/ages.hpp>
#include <annuli/likelihoods/mixture.hpp>
#include <annuli/tmb.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(age);
  DATA_VECTOR(length);
  PARAMETER(linf);
  PARAMETER(k);
  PARAMETER(t_inflection);
  PARAMETER(shape);
  PARAMETER(sd);

  const annuli::Richards<Type> curve{linf, k, t_inflection, shape};
  const annuli::Spread<Type> spread({annuli::SdModel::constant}, sd, Type(0));
  Type nll = 0;
  for (int i = 0; i < age.size(); ++i) nll += annuli::length_nll(length[i], curve(age(i)), age(i), spread);
  Type share = annuli::bin_probability(50.0, 55.0, curve(Type(2)), sd);
  ADREPORT(share);
  return nll;
}
