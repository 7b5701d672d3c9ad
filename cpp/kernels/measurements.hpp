// What the kernels of aged and of tagged fish share: one length's jet, and the outlier law.
#pragma once

#include "annuli/likelihoods/tags.hpp"
#include "batches.hpp"

namespace annuli {

// The spread whose two parameters are parameters[first] and the next.
template <class T>
Spread<T> spread_at(const GrowthModel& model, Column parameters, int first) {
  return {model.spread, T(parameters[first]), T(parameters[first + 1])};
}

// The same as variables number `variable` and the next of a dual.
template <class Local>
Spread<Local> varying_spread(const GrowthModel& model, Column parameters, int first, int variable) {
  return {model.spread, Local::variable(parameters[first], variable),
          Local::variable(parameters[first + 1], variable + 1)};
}

// One kind of length measurement, differentiated in its mean, its age and its spread's parameters.
class Measurement {
  using Local = Dual<Lanes, 4>;

 public:
  Measurement(const GrowthModel& model, Column parameters, int first)
      : slot_(1 + first), spread_(varying_spread<Local>(model, parameters, first, 2)) {}

  void add_to(Jet& fish, const LaneCurve& curve, const Lanes& length, const Lanes& age,
              const Calendar<Lanes>& calendar) const;

 private:
  int slot_;
  Spread<Local> spread_;
};

// An outlier is the same fish with every sd times a scale. So a kernel runs a second time, at
// `widened` parameters, and the two results are mixed.
class OutlierLaw {
 public:
  OutlierLaw(const Slots& slots, Column parameters) : slots_(slots), parameters_(parameters) {}

  std::vector<double> widened() const {
    std::vector<double> wide(parameters_.begin(), parameters_.end());
    for (int i = slots_.spreads; i < slots_.sd_linf; ++i)
      wide[i] *= parameters_[slots_.outliers + 1];
    return wide;
  }

  // Adds `sign` times the mixture's nll to `jet`, and returns the chance of an outlier. `wide` is
  // used up.
  Lanes mix(const Jet& clean, Jet& wide, double sign, Jet& jet) const;

 private:
  Slots slots_;
  Column parameters_;
};

inline void store_fish(const FishOutputs& each, std::size_t first, const Jet& jet,
                       const Lanes& age) {
  if (each.age.empty()) return;
  const std::size_t n = each.age.size();
  age.store(each.age, first);
  jet.at(age_slot, age_slot).store(each.variance, first);
  for (int i = 1; i < jet.size && !each.drift.empty(); ++i)
    jet.at(i, age_slot).store(each.drift.subspan((i - 1) * n, n), first);
}

}  // namespace annuli
