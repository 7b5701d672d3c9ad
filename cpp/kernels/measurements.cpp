#include "measurements.hpp"

#include "annuli/likelihoods/mode_progression.hpp"
#include "annuli/simd/normal.hpp"

namespace annuli {

void Measurement::add_to(Jet& fish, const LaneCurve& curve, const Lanes& length, const Lanes& age,
                         const Calendar<Lanes>& calendar) const {
  Jet mean;
  curve.expand(age, calendar, mean);
  const Local nll =
      length_nll(length, Local::variable(mean.value, 0), Local::variable(age, 1), spread_);
  fish.add_chained<4, 1>(nll, {&mean}, {age_slot, slot_, slot_ + 1});
}

Lanes OutlierLaw::mix(const Jet& clean, Jet& wide, double sign, Jet& jet) const {
  // From the widened spreads' parameters, u = scale v, to v and the scale.
  const int first = 1 + slots_.spreads, end = 1 + slots_.sd_linf, share = 1 + slots_.outliers,
            by_scale = share + 1;
  const double scale = parameters_[slots_.outliers + 1];
  for (int i = first; i < end; ++i) {
    wide.gradient[by_scale] += parameters_[i - 1] * wide.gradient[i];
    for (int j = 0; j < by_scale; ++j) wide.at(by_scale, j) += parameters_[i - 1] * wide.at(i, j);
  }
  for (int i = first; i < end; ++i)
    wide.at(by_scale, by_scale) += parameters_[i - 1] * wide.at(by_scale, i);
  for (int i = first; i < end; ++i) {
    for (int j = 0; j < wide.size; ++j) wide.at(i, j) *= i == j ? scale * scale : scale;
    wide.at(by_scale, i) += wide.gradient[i];
    wide.gradient[i] *= scale;
  }
  using Local = Dual<Lanes, 3>;
  const Local nll = contaminated_nll(
      Local::variable(clean.value, 0), Local::variable(wide.value, 1),
      Local::variable(parameters_[slots_.outliers], 2), min(clean.value, wide.value));
  jet.add_chained<3, 2>(nll * sign, {&clean, &wide}, {share});
  return nll.gradient[1];
}

void FishRows::add_all(Column weight, Jet& sum) const {
  Jet jet;
  for (std::size_t first = 0; first < weight.size(); first += Lanes::width) {
    jet.clear(sum.size);
    add(first, jet);
    sum.add_where_weighted(jet, Lanes::load_weights(weight, first));
  }
}

void sum_fish(const FishRows& fish, Column weight, int threads, const Derivatives& out,
              const FishOutputs& each) {
  sum_records(weight, threads, out, [&](std::size_t first, Jet& jet) {
    [[maybe_unused]] const FlushToZero flush;
    const FishState state = fish.add(first, jet);
    if (!each.outlier.empty()) state.outlier.store(each.outlier, first);
    if (each.age.empty()) return;
    const std::size_t n = each.age.size();
    state.age.store(each.age, first);
    jet.at(age_slot, age_slot).store(each.variance, first);
    for (int i = 1; i < jet.size && !each.drift.empty(); ++i)
      jet.at(i, age_slot).store(each.drift.subspan((i - 1) * n, n), first);
  });
}

void modes_nll(const GrowthModel& model, const ModeColumns& modes, Column parameters, int threads,
               const Derivatives& out) {
  using Local = Dual<Lanes, 2>;
  const auto curve = lane_curve(model.curve, parameters);
  sum_records(modes.weight, threads, out, [&](std::size_t first, Jet& jet) {
    Jet mean;
    curve->expand(Lanes::load(modes.age, first),
                  load_calendar({modes.date, model.birth_date}, first), mean);
    const Local nll =
        mode_nll(Lanes::load(modes.mean, first), Lanes::load(modes.se, first),
                 Local::variable(mean.value, 0), Local::variable(parameters.back(), 1));
    jet.add_chained<2, 1>(nll, {&mean}, {mean.size});
  });
}

void increments_nll(const IncrementSettings& settings, const TagColumns& tags, Column parameters,
                    int threads, const Derivatives& out, Output expected, Output outlier) {
  using Local = Dual<Lanes, 5>;
  const auto variable = [&](int parameter, int index) {
    return Local::variable(parameters[parameter], index);
  };
  sum_records(tags.weight, threads, out, [&](std::size_t first, Jet& jet) {
    const Lanes release = Lanes::load(tags.release_length, first),
                date = load_calendar({tags.release_date, 0.0}, first).origin;
    Jet mean;
    mean.assign(expected_increment(settings, variable(0, 1), variable(1, 2), variable(2, 3),
                                   variable(3, 4), release, date,
                                   Lanes::load(tags.liberty, first)));
    const Local clean = increment_nll(Lanes::load(tags.recapture_length, first) - release,
                                      Local::variable(mean.value, 0), variable(4, 1),
                                      variable(5, 2), variable(6, 3));
    const double uniform = std::log(settings.range);
    // Without outliers, their term would only overflow for a fish far from the curve.
    const Local nll = parameters[7] < 0.0 ? clean
                                          : contaminated_nll(clean, Local(uniform), variable(7, 4),
                                                             min(clean.value, uniform));
    jet.add_chained<5, 1>(nll, {&mean}, {5, 6, 7, 8});
    mean.value.store(expected, first);
    (std::max(parameters[7], 0.0) * exp(min(nll.value - uniform, 700.0))).store(outlier, first);
  });
}

}  // namespace annuli
