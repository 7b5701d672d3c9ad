// Every curve with every sd model, dated and undated, and fish drawn about them.
#pragma once

#include <map>
#include <random>

#include "annuli/curves/registry.hpp"
#include "check.hpp"

namespace annuli::tests {

// A reference value for each curve: typical parameters of a fish that grows to about 70.
inline const std::multimap<std::string_view, Vector> example_curves{
    {"vb", {70, 0.9, -0.3}},
    {"gcm", {66, 2.5, 36, 30}},
    {"vb_logk", {72, 0.5, 1.1, 1.2, 6, -0.5}},
    {"gompertz", {68, 1.3, 0.2}},
    {"logistic", {67, 1.8, 0.4}},
    {"richards", {69, 1.2, 0.1, -0.4}},
    {"richards", {69, 1.2, 0.1, 0.004}},
    {"schnute", {28, 66, 1.1, 0.6}},
    {"seasonal_vb", {70, 0.9, -0.4, 0.6, 0.3}},
};

struct GrowthCase {
  std::string name;
  GrowthModel model;
  Vector curve, spreads;  // the spreads of release and recapture
  bool dated;

  Vector parameters(int spread_count) const {
    Vector all = curve;
    all.insert(all.end(), spreads.begin(), spreads.begin() + 2 * spread_count);
    return all;
  }
};

inline std::vector<GrowthCase> growth_cases() {
  const Vector spreads[] = {
      {2, 0, 2.4, 0}, {0.04, 0, 0.05, 0}, {1, 0.02, 0.7, 0.03}, {2, 2.5, 1.8, 2.6}};
  std::vector<GrowthCase> cases;
  for_each_curve([&](auto entry) {
    const auto [first, last] = example_curves.equal_range(entry.name);
    check_near("an example of " + std::string(entry.name), first != last, true, 0);
    for (auto example = first; example != last; ++example) {
      for (int sd = 0; sd < 4; ++sd) {
        for (const bool dated : {false, true}) {
          if (dated && !entry.name.starts_with("seasonal")) continue;
          cases.push_back(
              {std::string(entry.name) + " sd" + std::to_string(sd) + (dated ? " dated" : ""),
               {{entry.name, {0.25, 3.0}}, {SdModel(sd), 1.0, 2.0}, 0.1, 12.0},
               example->second,
               spreads[sd],
               dated});
        }
      }
    }
  });
  return cases;
}

struct Fish {
  Vector age, first, second, liberty, date, weight;

  Fish(const GrowthCase& of, int count, double oldest, double noise) {
    std::mt19937 random(7);
    const auto uniform = [&](double low, double high) {
      return low + (high - low) * (random() / 4294967296.0);
    };
    const auto length = [&](double at, double when) {
      double mean;
      curve_lengths(of.model.curve, of.curve, {&at, 1},
                    {{&when, of.dated ? 1u : 0u}, of.model.birth_date}, {&mean, 1}, {}, {});
      return mean + uniform(-noise, noise);
    };
    for (int i = 0; i < count; ++i) {
      const double when = uniform(0, 1);
      age.push_back(uniform(0.4, oldest));
      liberty.push_back(uniform(0.05, 1.2));
      first.push_back(length(age[i], when));
      second.push_back(length(age[i] + liberty[i], when + liberty[i]));
      weight.push_back(1 + i % 3);
      if (of.dated) date.push_back(when);
    }
  }

  AgeColumns aged() const { return {age, first, date, weight}; }
  TagColumns tagged() const { return {first, second, liberty, date, weight}; }
};

}  // namespace annuli::tests
