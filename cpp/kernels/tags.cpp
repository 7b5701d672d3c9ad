#include <optional>

#include "annuli/blocks/eliminate.hpp"
#include "annuli/simd/normal.hpp"
#include "annuli/solve/age_integral.hpp"
#include "measurements.hpp"

namespace annuli {
namespace {

template <class T>
TagSpread<T> tag_spread(const GrowthModel& model, Column parameters, int first) {
  return {spread_at<T>(model, parameters, first), spread_at<T>(model, parameters, first + 2)};
}

// A fish's first two captures, and any later ones. Those share its age at release.
struct History : TaggedFish<Lanes> {
  struct Capture {
    Lanes length, liberty, seen;  // seen is 1, or 0 in a lane whose fish was not caught so often
  };
  std::vector<Capture> later;
};

// A tagged fish's jet, with its release age eliminated or integrated out.
class TagLikelihood {
  using Local = Dual<Lanes, 8>;  // the two means, the spreads' four parameters, linf and sd_linf

 public:
  TagLikelihood(const GrowthModel& model, const LaneCurve& curve, const Slots& slots,
                Column parameters, bool dated)
      : model_(model),
        curve_(curve),
        slots_(slots),
        sds_{parameters[slots.spreads], parameters[slots.spreads + 2]},
        release_(model, parameters, slots.spreads),
        recapture_(model, parameters, slots.spreads + 2),
        plain_(tag_spread<Lanes>(model, parameters, slots.spreads)),
        in_age_(tag_spread<InAge>(model, parameters, slots.spreads)) {
    if (model.individual_linf) {
      individual_.reset(
          new Individual{{varying_spread<Local>(model, parameters, slots.spreads, 2),
                          varying_spread<Local>(model, parameters, slots.spreads + 2, 4)},
                         cv_of_linf<Local>(curve, parameters[slots.sd_linf], 6)});
    }
    if (model.random_ages) {
      integral_.emplace(curve, parameters, slots.ages, model.t0_index, model.quadrature.nodes,
                        model.quadrature.log_weights);
      return;
    }
    nodes_ = search_nodes(curve, 0.0, model.max_age, curve.seasonal() && !dated);
    if (curve.seasonal() && dated) return;
    for (const Lanes age : nodes_) {
      const Lanes mean = curve(age, Calendar<Lanes>{model.birth_date, true});
      at_release_.push_back({mean, plain_.release(mean, age)});
    }
  }

  // Returns the fish's age.
  Lanes operator()(const History& fish, Jet& jet) const {
    if (integral_ && model_.spread.model == SdModel::constant && !individual_ &&
        fish.later.empty()) {
      return integral_->integrate_pair(SimplePair{curve_, fish, sds_}, fish, curve_, sds_,
                                       {1 + slots_.spreads, 3 + slots_.spreads}, jet);
    }
    if (integral_) return integral_->integrate(AtAge{*this, fish}, jet);
    const Lanes age = search(fish);
    AtAge{*this, fish}.add_to(jet, age);
    eliminate(jet, age_slot, (age > 0.0) & (age < model_.max_age));
    return age;
  }

 private:
  struct SimplePair {
    const LaneCurve& curve;
    const History& fish;
    std::array<double, 2> sds;
    double constant = std::log(sds[0] * sds[1]) + 2.0 * log_sqrt_two_pi;

    template <class T>
    [[gnu::flatten]] T operator()(const T& age) const {
      const T first = curve(age, fish.calendar) - fish.release_length,
              second = curve(age + fish.liberty, fish.calendar.after(fish.liberty)) -
                       fish.recapture_length;
      return square(first) * (0.5 / square(sds[0])) + square(second) * (0.5 / square(sds[1])) +
             constant;
    }
  };

  struct AtAge {
    const TagLikelihood& of;
    const History& fish;

    template <class T>
    T nll(const T& age, const TagSpread<T>& spread) const {
      if (!of.individual_)
        return of.with_later(tagged_fish_nll(of.curve_, spread, fish, age), fish, age, spread);
      return paired_lengths_nll(fish, of.curve_(age, fish.calendar),
                                of.curve_(age + fish.liberty, fish.calendar.after(fish.liberty)),
                                age, spread, T(of.individual_->cv_linf.value));
    }
    Lanes operator()(const Lanes& age) const { return nll(age, of.plain_); }
    InAge operator()(const InAge& age) const { return nll(age, of.in_age_); }

    void add_to(Jet& jet, const Lanes& age) const {
      const Calendar<Lanes> later = fish.calendar.after(fish.liberty);
      if (!of.individual_) {
        of.release_.add_to(jet, of.curve_, fish.release_length, age, fish.calendar);
        of.recapture_.add_to(jet, of.curve_, fish.recapture_length, age + fish.liberty, later);
        for (const auto& [length, liberty, seen] : fish.later) {
          Jet again(jet.size);
          of.recapture_.add_to(again, of.curve_, length, age + liberty,
                               fish.calendar.after(liberty));
          jet.add(again, seen);
        }
        return;
      }
      Jet first, second;
      of.curve_.expand(age, fish.calendar, first);
      of.curve_.expand(age + fish.liberty, later, second);
      const Local local = paired_lengths_nll(fish, Local::variable(first.value, 0),
                                             Local::variable(second.value, 1), Local(age),
                                             of.individual_->spread, of.individual_->cv_linf);
      const int spread = 1 + of.slots_.spreads;
      jet.add_chained<8, 2>(local, {&first, &second},
                            {spread, spread + 1, spread + 2, spread + 3, 1, 1 + of.slots_.sd_linf});
    }
  };

  template <class T>
  T with_later(T nll, const History& fish, const T& age, const TagSpread<T>& spread) const {
    for (const auto& [length, liberty, seen] : fish.later) {
      nll += seen * aged_fish_nll(curve_, spread.recapture, length, T(age + liberty),
                                  fish.calendar.after(liberty));
    }
    return nll;
  }

  [[gnu::flatten]] Lanes search(const History& fish) const {
    const auto at_node = [&](int j) {
      const Lanes age = nodes_[j];
      const Lanes release =
          at_release_.empty()
              ? aged_fish_nll(curve_, plain_.release, fish.release_length, age, fish.calendar)
              : plain_.release.nll(fish.release_length, at_release_[j].mean, at_release_[j].scale);
      return with_later(
          release + aged_fish_nll(curve_, plain_.recapture, fish.recapture_length,
                                  age + fish.liberty, fish.calendar.after(fish.liberty)),
          fish, age, plain_);
    };
    return best_age(nodes_, at_node,
                    [&](const InAge& age) {
                      return with_later(tagged_fish_nll(curve_, in_age_, fish, age), fish, age,
                                        in_age_);
                    })
        .age;
  }

  struct Individual {
    TagSpread<Local> spread;
    Local cv_linf;
  };
  struct Release {
    Lanes mean;
    Scale<Lanes> scale;
  };

  const GrowthModel& model_;
  const LaneCurve& curve_;
  Slots slots_;
  std::array<double, 2> sds_;  // if they are constant
  Measurement release_, recapture_;
  TagSpread<Lanes> plain_;
  TagSpread<InAge> in_age_;
  std::unique_ptr<Individual> individual_;
  std::optional<AgeIntegral> integral_;
  std::vector<double> nodes_;
  std::vector<Release> at_release_;  // the same for every fish, unless the date matters
};

class TaggedRows final : public FishRows {
 public:
  TaggedRows(const GrowthModel& model, const LaneCurve& curve, Column parameters,
             const TagColumns& tags)
      : model_(model),
        tags_(tags),
        slots_(model, curve.parameter_count(), true),
        law_(slots_, parameters),
        clean_(model, curve, slots_, parameters, !tags.release_date.empty()) {
    if (model.outliers)
      wide_.emplace(model, curve, slots_, law_.widened(), !tags.release_date.empty());
  }

  FishState add(std::size_t first, Jet& jet) const override {
    const History fish = load(first);
    if (!wide_) return {clean_(fish, jet)};
    Jet usual(jet.size), outlying(jet.size);
    const Lanes usual_age = clean_(fish, usual), outlying_age = (*wide_)(fish, outlying),
                apart = outlying_age - usual_age;
    const Lanes chance = law_.mix(usual, outlying, 1.0, jet);
    if (!model_.random_ages) return {select(chance > 0.5, outlying_age, usual_age), chance};
    jet.at(age_slot, age_slot) += chance * (1.0 - chance) * apart * apart;
    return {usual_age + chance * apart, chance};
  }

 private:
  History load(std::size_t first) const {
    History fish{{Lanes::load(tags_.release_length, first),
                  Lanes::load(tags_.recapture_length, first), Lanes::load(tags_.liberty, first),
                  load_calendar({tags_.release_date, model_.birth_date}, first)},
                 {}};
    const std::size_t n = tags_.weight.size();
    for (std::size_t offset = 0; offset < tags_.later_liberty.size(); offset += n) {
      const Lanes liberty = Lanes::load(tags_.later_liberty.subspan(offset, n), first),
                  length = Lanes::load(tags_.later_length.subspan(offset, n), first);
      const Mask seen = liberty >= 0.0;
      if (!seen.any()) break;
      fish.later.push_back({select(seen, length, fish.recapture_length),
                            select(seen, liberty, fish.liberty), select(seen, 1.0, 0.0)});
    }
    return fish;
  }

  const GrowthModel& model_;
  TagColumns tags_;
  Slots slots_;
  OutlierLaw law_;
  TagLikelihood clean_;
  std::optional<TagLikelihood> wide_;
};

}  // namespace

std::unique_ptr<FishRows> tagged_rows(const GrowthModel& model, const LaneCurve& curve,
                                      Column parameters, const TagColumns& columns) {
  return std::make_unique<TaggedRows>(model, curve, parameters, columns);
}

void tags_nll(const GrowthModel& model, const TagColumns& tags, Column parameters, int threads,
              const Derivatives& out, const FishOutputs& each) {
  const auto curve = lane_curve(model.curve, parameters);
  sum_fish(TaggedRows(model, *curve, parameters, tags), tags.weight, threads, out, each);
}

}  // namespace annuli
