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

struct FishState {
  Lanes age, outlier = 0.0;  // as far as the age is known, and the chance of being an outlier
};

// The likelihood of rows of aged or of tagged fish. It follows any later change of its curve.
class FishRows {
 public:
  virtual ~FishRows() = default;
  // Adds to a cleared jet the rows from `first` on, a row a lane.
  virtual FishState add(std::size_t first, Jet& jet) const = 0;
  // Adds up all rows, lane by lane, with these weights. The age's entries mean nothing afterwards.
  virtual void add_all(Column weight, Jet& sum) const;
};

std::unique_ptr<FishRows> aged_rows(const GrowthModel& model, const LaneCurve& curve,
                                    Column parameters, const AgeColumns& columns);
std::unique_ptr<FishRows> tagged_rows(const GrowthModel& model, const LaneCurve& curve,
                                      Column parameters, const TagColumns& columns);

void sum_fish(const FishRows& fish, Column weight, int threads, const Derivatives& out,
              const FishOutputs& each);

// sd_linf over linf, with those as variable number `variable` and the next of a dual.
template <class Local>
Local cv_of_linf(const LaneCurve& curve, double sd_linf, int variable) {
  return Local::variable(sd_linf, variable + 1) / Local::variable(curve.parameter(0), variable);
}

}  // namespace annuli
