#include "annuli/likelihoods/tags.hpp"
#include "annuli/solve/age_search.hpp"
#include "annuli/solve/eliminate_age.hpp"
#include "batches.hpp"

namespace annuli {
namespace {

// One kind of length measurement, differentiated in its mean, its age and its spread's parameters.
class Measurement {
  using Local = Dual<Lanes, 4>;

 public:
  // The spread's two parameters are parameters[first] and the next.
  Measurement(const SpreadSettings& settings, Column parameters, int first)
      : slot_(1 + first),
        spread_(settings, Local::variable(parameters[first], 2),
                Local::variable(parameters[first + 1], 3)) {}

  void add_to(Jet& fish, const LaneCurve& curve, const Lanes& length, const Lanes& age,
              const Calendar<Lanes>& calendar) const {
    Jet mean;
    curve.expand(age, calendar, mean);
    const Local nll =
        length_nll(length, Local::variable(mean.value, 0), Local::variable(age, 1), spread_);
    fish.add_chained<4, 1>(nll, {&mean}, {age_slot, slot_, slot_ + 1});
  }

 private:
  int slot_;
  Spread<Local> spread_;
};

template <class T>
TagSpread<T> tag_spread(const SpreadSettings& settings, Column values) {
  return {{settings, T(values[0]), T(values[1])}, {settings, T(values[2]), T(values[3])}};
}

class ReleaseAgeSearch {
 public:
  ReleaseAgeSearch(const GrowthModel& model, const LaneCurve& curve, Column spreads, bool dated)
      : curve_(curve),
        plain_(tag_spread<Lanes>(model.spread, spreads)),
        in_age_(tag_spread<InAge>(model.spread, spreads)),
        nodes_(search_nodes(curve, 0.0, model.max_age, curve.seasonal() && !dated)) {
    if (curve.seasonal() && dated) return;
    for (const Lanes age : nodes_) {
      const Lanes mean = curve(age, Calendar<Lanes>{model.birth_date, true});
      at_release_.push_back({mean, plain_.release(mean, age)});
    }
  }

  [[gnu::flatten]] AgeEstimate operator()(const TaggedFish<Lanes>& fish) const {
    const auto at_node = [&](int j) {
      const Lanes age = nodes_[j];
      if (at_release_.empty()) return tagged_fish_nll(curve_, plain_, fish, age);
      return normal_nll(at_release_[j].mean - fish.release_length, at_release_[j].scale) +
             aged_fish_nll(curve_, plain_.recapture, fish.recapture_length, age + fish.liberty,
                           fish.calendar);
    };
    return best_age(nodes_, at_node,
                    [&](const InAge& age) { return tagged_fish_nll(curve_, in_age_, fish, age); });
  }

 private:
  struct Release {
    Lanes mean;
    Scale<Lanes> scale;
  };
  const LaneCurve& curve_;
  TagSpread<Lanes> plain_;
  TagSpread<InAge> in_age_;
  std::vector<double> nodes_;
  std::vector<Release> at_release_;  // the same for every fish, unless the date matters
};

}  // namespace

void ages_nll(const GrowthModel& model, const AgeColumns& fish, Column parameters, int threads,
              const Derivatives& out) {
  const auto curve = lane_curve(model.curve, parameters);
  const Measurement measurement(model.spread, parameters, curve->parameter_count());
  sum_records(fish.weight, threads, out, [&](std::size_t first, Jet& jet) {
    measurement.add_to(jet, *curve, Lanes::load(fish.length, first), Lanes::load(fish.age, first),
                       load_calendar({fish.date, model.birth_date}, first));
  });
}

void tags_nll(const GrowthModel& model, const TagColumns& tags, Column parameters, int threads,
              const Derivatives& out, const ReleaseAges& ages) {
  const auto curve = lane_curve(model.curve, parameters);
  const int count = curve->parameter_count();
  const Measurement release(model.spread, parameters, count);
  const Measurement recapture(model.spread, parameters, count + 2);
  const ReleaseAgeSearch search(model, *curve, parameters.subspan(count),
                                !tags.release_date.empty());
  const std::size_t n = tags.weight.size();
  sum_records(tags.weight, threads, out, [&](std::size_t first, Jet& jet) {
    const TaggedFish<Lanes> fish{Lanes::load(tags.release_length, first),
                                 Lanes::load(tags.recapture_length, first),
                                 Lanes::load(tags.liberty, first),
                                 load_calendar({tags.release_date, model.birth_date}, first)};
    const Lanes age = search(fish).age;
    release.add_to(jet, *curve, fish.release_length, age, fish.calendar);
    recapture.add_to(jet, *curve, fish.recapture_length, age + fish.liberty,
                     fish.calendar.after(fish.liberty));
    eliminate_age(jet, (age > 0.0) & (age < model.max_age));
    if (ages.age.empty()) return;
    age.store(ages.age, first);
    jet.at(age_slot, age_slot).store(ages.variance, first);
    for (int i = 1; i < jet.size; ++i)
      jet.at(i, age_slot).store(ages.drift.subspan((i - 1) * n, n), first);
  });
}

}  // namespace annuli
