#include <limits>

#include "batches.hpp"

namespace annuli {

std::unique_ptr<LaneCurve> lane_curve(const CurveChoice& curve, Column parameters) {
  return make_lane_curve(curve.name, parameters, curve.settings);
}

void curve_lengths(const CurveChoice& choice, Column parameters, Column ages, const Dates& dates,
                   Output lengths, Output gradient, Output hessian) {
  const auto curve = lane_curve(choice, parameters);
  const std::size_t n = ages.size();
  Jet mean;
  std::vector<Lanes> own(curve->parameter_count());
  for (std::size_t first = 0; first < n; first += Lanes::width) {
    if (n > 1 && parameters.size() == own.size() * n) {
      for (std::size_t i = 0; i < own.size(); ++i)
        own[i] = Lanes::load(parameters.subspan(i * n, n), first);
      curve->set(own);
    }
    const Lanes age = Lanes::load(ages, first);
    const Calendar<Lanes> calendar = load_calendar(dates, first);
    if (gradient.empty()) {
      (*curve)(age, calendar).store(lengths, first);
      continue;
    }
    curve->expand(age, calendar, mean);
    mean.value.store(lengths, first);
    for (int i = 0; i < mean.size; ++i) {
      mean.gradient[i].store(gradient.subspan(i * n, n), first);
      for (int j = 0; j < mean.size && !hessian.empty(); ++j) {
        mean.at(i, j).store(hessian.subspan((i * mean.size + j) * n, n), first);
      }
    }
  }
}

// Bisection serves every rising curve, so that a new curve needs no inverse of its own.
void curve_ages(const CurveChoice& choice, Column parameters, Column lengths, double birth_date,
                Output ages) {
  constexpr double limit = 65536.0;
  constexpr int halvings = 68;
  const auto curve = lane_curve(choice, parameters);
  const Calendar<Lanes> calendar{birth_date, true};
  const Lanes at_limit = (*curve)(Lanes(limit), calendar),
              longest = select(at_limit > 0.0, at_limit, HUGE_VAL);
  for (std::size_t first = 0; first < lengths.size(); first += Lanes::width) {
    const Lanes length = Lanes::load(lengths, first);
    Lanes age = 0.0;
    double step = limit;
    for (int i = 0; i < halvings; ++i) {
      step *= 0.5;
      age += select((*curve)(age, calendar) >= length, -step, step);
    }
    const Mask reached = ~(length >= longest) &
                         (abs((*curve)(age, calendar) - length) <= 1e-7 * (abs(length) + 1.0));
    select(reached, age, std::numeric_limits<double>::quiet_NaN()).store(ages, first);
  }
}

}  // namespace annuli
