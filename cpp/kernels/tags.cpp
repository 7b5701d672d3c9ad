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

// A tagged fish's jet, with its release age eliminated or integrated out.
class TagLikelihood {
  using Local = Dual<Lanes, 8>;  // the two means, the spreads' four parameters, linf and sd_linf

 public:
  TagLikelihood(const GrowthModel& model, const LaneCurve& curve, const Slots& slots,
                Column parameters, bool dated)
      : model_(model),
        curve_(curve),
        slots_(slots),
        release_(model, parameters, slots.spreads),
        recapture_(model, parameters, slots.spreads + 2),
        plain_(tag_spread<Lanes>(model, parameters, slots.spreads)),
        in_age_(tag_spread<InAge>(model, parameters, slots.spreads)) {
    if (model.individual_linf) {
      individual_.reset(new Individual{
          {varying_spread<Local>(model, parameters, slots.spreads, 2),
           varying_spread<Local>(model, parameters, slots.spreads + 2, 4)},
          Local::variable(parameters[slots.sd_linf], 7) / Local::variable(parameters[0], 6)});
    }
    if (model.random_ages) {
      integral_.emplace(parameters, slots.ages, model.t0_index, model.quadrature.nodes,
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
  Lanes operator()(const TaggedFish<Lanes>& fish, Jet& jet) const {
    if (integral_) return integral_->integrate(AtAge{*this, fish}, jet);
    const Lanes age = search(fish);
    AtAge{*this, fish}.add_to(jet, age);
    eliminate(jet, age_slot, (age > 0.0) & (age < model_.max_age));
    return age;
  }

 private:
  struct AtAge {
    const TagLikelihood& of;
    const TaggedFish<Lanes>& fish;

    template <class T>
    T nll(const T& age, const TagSpread<T>& spread) const {
      if (!of.individual_) return tagged_fish_nll(of.curve_, spread, fish, age);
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

  [[gnu::flatten]] Lanes search(const TaggedFish<Lanes>& fish) const {
    const auto at_node = [&](int j) {
      const Lanes age = nodes_[j];
      const Lanes release =
          at_release_.empty()
              ? aged_fish_nll(curve_, plain_.release, fish.release_length, age, fish.calendar)
              : normal_nll(at_release_[j].mean - fish.release_length, at_release_[j].scale);
      return release + aged_fish_nll(curve_, plain_.recapture, fish.recapture_length,
                                     age + fish.liberty, fish.calendar.after(fish.liberty));
    };
    return best_age(nodes_, at_node,
                    [&](const InAge& age) { return tagged_fish_nll(curve_, in_age_, fish, age); })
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
  Measurement release_, recapture_;
  TagSpread<Lanes> plain_;
  TagSpread<InAge> in_age_;
  std::unique_ptr<Individual> individual_;
  std::optional<AgeIntegral> integral_;
  std::vector<double> nodes_;
  std::vector<Release> at_release_;  // the same for every fish, unless the date matters
};

}  // namespace

void tags_nll(const GrowthModel& model, const TagColumns& tags, Column parameters, int threads,
              const Derivatives& out, const FishOutputs& each) {
  const auto curve = lane_curve(model.curve, parameters);
  const Slots slots(model, curve->parameter_count(), true);
  const OutlierLaw law(slots, parameters);
  const bool dated = !tags.release_date.empty();
  const TagLikelihood clean(model, *curve, slots, parameters, dated);
  std::optional<TagLikelihood> wide;
  if (model.outliers) wide.emplace(model, *curve, slots, law.widened(), dated);
  sum_records(tags.weight, threads, out, [&](std::size_t first, Jet& jet) {
    [[maybe_unused]] const FlushToZero flush;
    const TaggedFish<Lanes> fish{Lanes::load(tags.release_length, first),
                                 Lanes::load(tags.recapture_length, first),
                                 Lanes::load(tags.liberty, first),
                                 load_calendar({tags.release_date, model.birth_date}, first)};
    if (!wide) return store_fish(each, first, jet, clean(fish, jet));
    Jet usual(jet.size), outlying(jet.size);
    const Lanes usual_age = clean(fish, usual), outlying_age = (*wide)(fish, outlying),
                apart = outlying_age - usual_age;
    const Lanes chance = law.mix(usual, outlying, 1.0, jet);
    chance.store(each.outlier, first);
    if (!model.random_ages)
      return store_fish(each, first, jet, select(chance > 0.5, outlying_age, usual_age));
    jet.at(age_slot, age_slot) += chance * (1.0 - chance) * apart * apart;
    store_fish(each, first, jet, usual_age + chance * apart);
  });
}

}  // namespace annuli
