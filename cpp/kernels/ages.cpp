#include <optional>

#include "annuli/simd/normal.hpp"
#include "annuli/solve/age_integral.hpp"
#include "measurements.hpp"

namespace annuli {
namespace {

struct AgedFish {
  Lanes age, length;
  Calendar<Lanes> calendar;
};

// The chance of a fish's record is a ratio: that of its length and age, over that of being sampled
// at all.
class AgedLikelihood {
  using Local = Dual<Lanes, 5>;  // the mean, the spread's two parameters, linf and sd_linf

 public:
  AgedLikelihood(const GrowthModel& model, const LaneCurve& curve, const Slots& slots,
                 Column parameters)
      : model_(model),
        curve_(curve),
        slots_(slots),
        measurement_(model, parameters, slots.spreads),
        plain_(spread_at<Lanes>(model, parameters, slots.spreads)),
        in_age_(spread_at<InAge>(model, parameters, slots.spreads)),
        local_(varying_spread<Local>(model, parameters, slots.spreads, 1)),
        cv_linf_(model.individual_linf ? cv_of_linf<Local>(curve, parameters[slots.sd_linf], 3)
                                       : Local(0.0)) {
    if (!model.sampling.has_latent_ages()) return;
    integral_.emplace(curve, parameters, slots.ages, model.t0_index, model.quadrature.nodes,
                      model.quadrature.log_weights, model.sampling.classes);
  }

  bool is_conditional() const {
    return model_.sampling.by_length || std::isfinite(model_.sampling.shortest) ||
           std::isfinite(model_.sampling.longest);
  }

  // Returns the fish's age, as far as it is known.
  Lanes record(const AgedFish& fish, Jet& jet) const {
    const bool misread = model_.sampling.ageing_sd > 0.0 || model_.sampling.ageing_cv > 0.0;
    if (misread) return integral_->integrate(AtAge{*this, fish, Part::length_and_reading}, jet);
    AtAge{*this, fish, Part::length}.add_to(jet, fish.age);
    if (integral_) integral_->add_density(jet, fish.age);
    return fish.age;
  }

  void condition(const AgedFish& fish, Jet& jet) const {
    const AtAge sampled{*this, fish,
                        model_.sampling.by_length ? Part::length : Part::within_limits};
    if (integral_) {
      integral_->integrate(sampled, jet);
    } else {
      sampled.add_to(jet, fish.age);
    }
  }

 private:
  enum class Part { length, length_and_reading, within_limits };

  struct AtAge {
    const AgedLikelihood& of;
    const AgedFish& fish;
    Part part;

    template <class T>
    T given_mean(const T& mean, const T& age, const Spread<T>& spread, const T& cv_linf) const {
      const AgeSampling& sampling = of.model_.sampling;
      const T variance = length_variance(mean, age, spread, cv_linf);
      if (part == Part::within_limits) {
        constexpr double far = 1e100;
        const T inverse_sd = 1.0 / sqrt(variance);
        const auto deviate = [&](double limit) {
          return std::isfinite(limit) ? -spread.residual(mean, limit) * inverse_sd
                                      : T(std::copysign(far, limit));
        };
        if constexpr (std::is_same_v<T, Lanes>) {
          return -log(area_between(normal_point(deviate(sampling.shortest)),
                                   normal_point(deviate(sampling.longest))));
        } else {
          return -log(area_between(deviate(sampling.shortest), deviate(sampling.longest)));
        }
      }
      const T nll = spread.is_logged() ? length_nll(fish.length, mean, age, spread)
                                       : variance_nll(mean - fish.length, variance);
      return part == Part::length
                 ? nll
                 : nll + reading_nll(fish.age, age, sampling.ageing_sd, sampling.ageing_cv);
    }

    Lanes operator()(const Lanes& age) const {
      return given_mean(of.curve_(age, fish.calendar), age, of.plain_, of.cv_linf_.value);
    }
    InAge operator()(const InAge& age) const {
      return given_mean(of.curve_(age, fish.calendar), age, of.in_age_, InAge(of.cv_linf_.value));
    }

    void add_to(Jet& jet, const Lanes& age) const {
      if (part == Part::length && !of.model_.individual_linf)
        return of.measurement_.add_to(jet, of.curve_, fish.length, age, fish.calendar);
      Jet mean;
      of.curve_.expand(age, fish.calendar, mean);
      const int spread = 1 + of.slots_.spreads,
                sd_linf = of.model_.individual_linf ? 1 + of.slots_.sd_linf : age_slot;
      jet.add_chained<5, 1>(
          given_mean(Local::variable(mean.value, 0), Local(age), of.local_, of.cv_linf_), {&mean},
          {spread, spread + 1, 1, sd_linf});
    }
  };

  const GrowthModel& model_;
  const LaneCurve& curve_;
  Slots slots_;
  Measurement measurement_;
  Spread<Lanes> plain_;
  Spread<InAge> in_age_;
  Spread<Local> local_;
  Local cv_linf_;
  std::optional<AgeIntegral> integral_;
};

class AgedRows final : public FishRows {
 public:
  AgedRows(const GrowthModel& model, const LaneCurve& curve, Column parameters,
           const AgeColumns& columns)
      : model_(model),
        curve_(curve),
        columns_(columns),
        spread_{parameters[curve.parameter_count()], parameters[curve.parameter_count() + 1]},
        slots_(model, curve.parameter_count(), false),
        law_(slots_, parameters),
        clean_(model, curve, slots_, parameters) {
    if (model.outliers) wide_.emplace(model, curve, slots_, law_.widened());
  }

  FishState add(std::size_t first, Jet& jet) const override {
    const AgedFish fish{Lanes::load(columns_.age, first), Lanes::load(columns_.length, first),
                        load_calendar({columns_.date, model_.birth_date}, first)};
    Jet usual, outlying;
    FishState state;
    if (!wide_) {
      state.age = clean_.record(fish, jet);
    } else {
      usual.clear(jet.size);
      outlying.clear(jet.size);
      const Lanes usual_age = clean_.record(fish, usual),
                  outlying_age = wide_->record(fish, outlying);
      state.outlier = law_.mix(usual, outlying, 1.0, jet);
      state.age = usual_age + state.outlier * (outlying_age - usual_age);
    }
    if (!clean_.is_conditional()) return state;
    const Lanes age_variance = jet.at(age_slot, age_slot);
    usual.clear(jet.size);
    clean_.condition(fish, usual);
    if (!wide_) {
      jet.add(usual, -1.0);
    } else {
      outlying.clear(jet.size);
      wide_->condition(fish, outlying);
      law_.mix(usual, outlying, -1.0, jet);
    }
    jet.at(age_slot, age_slot) = age_variance;
    return state;
  }

  void add_all(Column weight, Jet& sum) const override {
    const SdModel sd = model_.spread.model;
    if (sd == SdModel::log_age || sd == SdModel::lognormal || wide_ || model_.individual_linf ||
        model_.sampling.has_latent_ages() || clean_.is_conditional())
      return FishRows::add_all(weight, sum);
    add_plain(weight, sum);
  }

 private:
  // Where lengths are simply normal, with an sd that is a + b mean, the chain rule is short enough
  // to add each row straight to the sum.
  [[gnu::flatten]] void add_plain(Column weight, Jet& sum) const {
    const SdModel sd = model_.spread.model;
    const int first_spread = 1 + slots_.spreads;
    const bool has_a = sd != SdModel::cv, has_b = sd != SdModel::constant;
    const int at_a = first_spread, at_b = first_spread + has_a;
    const double a = has_a ? spread_[0] : 0.0, b = has_b ? spread_[has_a] : 0.0;
    Jet mean;
    for (std::size_t first = 0; first < weight.size(); first += Lanes::width) {
      const Lanes w = Lanes::load_weights(weight, first);
      curve_.expand(Lanes::load(columns_.age, first),
                    load_calendar({columns_.date, model_.birth_date}, first), mean);
      const Lanes m = mean.value;
      const Dual<Lanes, 2> nll = expanded_normal_nll(m - Lanes::load(columns_.length, first),
                                                     select(w > 0.0, a + b * m, 1.0)) *
                                 w;
      const Lanes in_sd = nll.gradient[1], in_mean = nll.gradient[0] + b * in_sd;
      const Lanes sd_sd = nll.hessian[2], sd_mean = nll.hessian[1] + b * sd_sd,
                  mean_mean = nll.hessian[0] + b * (nll.hessian[1] + sd_mean),
                  b_mean = in_sd + m * sd_mean;
      sum.value += nll.value;
      for (int i = 1; i < mean.size; ++i) {
        const Lanes slope = mean.gradient[i], bent = mean_mean * slope;
        sum.gradient[i] += in_mean * slope;
        for (int j = 1, ij = triangle_size(i) + 1; j <= i; ++j, ++ij)
          sum.hessian[ij] += in_mean * mean.hessian[ij] + bent * mean.gradient[j];
        if (has_a) sum.hessian[triangle_size(at_a) + i] += sd_mean * slope;
        if (has_b) sum.hessian[triangle_size(at_b) + i] += b_mean * slope;
      }
      if (has_a) sum.gradient[at_a] += in_sd, sum.at(at_a, at_a) += sd_sd;
      if (has_b) sum.gradient[at_b] += m * in_sd, sum.at(at_b, at_b) += m * m * sd_sd;
      if (has_a && has_b) sum.at(at_b, at_a) += m * sd_sd;
    }
  }

  const GrowthModel& model_;
  const LaneCurve& curve_;
  AgeColumns columns_;
  double spread_[2];
  Slots slots_;
  OutlierLaw law_;
  AgedLikelihood clean_;
  std::optional<AgedLikelihood> wide_;
};

}  // namespace

std::unique_ptr<FishRows> aged_rows(const GrowthModel& model, const LaneCurve& curve,
                                    Column parameters, const AgeColumns& columns) {
  return std::make_unique<AgedRows>(model, curve, parameters, columns);
}

void ages_nll(const GrowthModel& model, const AgeColumns& columns, Column parameters, int threads,
              const Derivatives& out, const FishOutputs& each) {
  const auto curve = lane_curve(model.curve, parameters);
  sum_fish(AgedRows(model, *curve, parameters, columns), columns.weight, threads, out, each);
}

}  // namespace annuli
