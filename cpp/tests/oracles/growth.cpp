#include "annuli/curves/registry.hpp"
#include "annuli/likelihoods/tags.hpp"
#include "eigen_autodiff.hpp"
#include "oracles.hpp"

namespace annuli::tests {
namespace {

// Calls `nll(curve, rest)` with the model's curve at the first entries of x.
template <class T, class Nll>
T with_curve(const GrowthModel& model, const std::vector<T>& x, const Nll& nll) {
  T total(0.0);
  for_each_curve([&](auto entry) {
    if (entry.name != model.curve.name) return;
    std::array<T, entry.parameter_count> parameters;
    std::copy_n(x.begin(), parameters.size(), parameters.begin());
    total = nll(entry.make(parameters, model.curve.settings), x.data() + parameters.size());
  });
  return total;
}

Calendar<double> calendar_of(const GrowthModel& model, Column dates, std::size_t i) {
  return {dates.empty() ? model.birth_date : dates[i], dates.empty()};
}

template <class T>
T all_tags(const GrowthModel& model, const TagColumns& tags, const std::vector<T>& x) {
  return with_curve(model, x, [&](const auto& curve, const T* rest) {
    const TagSpread<T> spread{{model.spread, rest[0], rest[1]}, {model.spread, rest[2], rest[3]}};
    T nll(0.0);
    for (std::size_t i = 0; i < tags.weight.size(); ++i) {
      const TaggedFish<double> fish{tags.release_length[i], tags.recapture_length[i],
                                    tags.liberty[i], calendar_of(model, tags.release_date, i)};
      nll += tags.weight[i] * tagged_fish_nll(curve, spread, fish, rest[4 + i]);
    }
    return nll;
  });
}

}  // namespace

Expansion dense_ages(const GrowthModel& model, const AgeColumns& fish, const Vector& parameters) {
  const auto nll = [&](const auto& curve, const SecondOrder* rest) {
    const Spread<SecondOrder> spread(model.spread, rest[0], rest[1]);
    SecondOrder total(0.0);
    for (std::size_t i = 0; i < fish.weight.size(); ++i) {
      total +=
          fish.weight[i] * aged_fish_nll(curve, spread, fish.length[i], SecondOrder(fish.age[i]),
                                         calendar_of(model, fish.date, i));
    }
    return total;
  };
  return by_eigen([&](const auto& x) { return with_curve(model, x, nll); }, parameters);
}

Expansion dense_tags(const GrowthModel& model, const TagColumns& fish, const Vector& at) {
  return by_eigen([&](const auto& x) { return all_tags(model, fish, x); }, at);
}

double plain_tags(const GrowthModel& model, const TagColumns& fish, const Vector& at) {
  return all_tags(model, fish, at);
}

}  // namespace annuli::tests
