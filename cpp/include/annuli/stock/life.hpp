// What a fish meets in each step of its life: its eggs, and each fleet's gear.
//
// A gear that selects s(l) takes s(l) P(l | a) of the fish of age a, so its f adds
// f sum_l s(l) P(l | a) to their total mortality. The steps of a year of age are also summed, so
// that a year without lengths costs one step an age; see population.hpp.
#pragma once

#include <algorithm>
#include <vector>

#include "annuli/blocks/scalars.hpp"
#include "annuli/likelihoods/length_key.hpp"
#include "annuli/stock/design.hpp"

namespace annuli {

// One fleet in one block of years.
template <class T>
struct Fishery {
  std::vector<T> selected, selected_weight;  // by class
  std::vector<T> key;                        // the selected shares by class and bin
  // By age group, for a fish that starts the year: the sum of its selectivity over the year, and
  // that of its selected weight while it survives m.
  std::vector<T> exposure, biomass;
  // By fleet and age group: `biomass`, times the exposure to that fleet up to the same moment.
  std::vector<T> overlap;
};

template <class T>
class Life {
 public:
  struct Band {
    int first, last;
  };

  const std::vector<T>& m;
  std::vector<T> eggs;                // by class
  std::vector<Band> bins_reached;     // by class
  std::vector<T> natural;             // by age group, the sum of m over the year
  std::vector<Fishery<T>> fisheries;  // by block and fleet

  template <class Inputs>
  Life(const StockDesign& design, const Inputs& inputs)
      : m(inputs.m),
        eggs(design.classes(), T(0.0)),
        bins_reached(design.classes()),
        fisheries(design.blocks() * design.fleets),
        design_(design) {
    std::vector<Selection> gears;
    for (const Gear& gear : design.gears) gears.push_back(selection(gear, inputs.selectivity));
    for (Fishery<T>& fishery : fisheries) {
      fishery.selected.resize(design.classes());
      fishery.selected_weight.resize(design.classes());
      fishery.key.resize(design.classes() * design.bins());
    }
    const std::vector<T> spawned = eggs_by_cell(inputs.maturity);
    std::vector<T> shares(design.cells());
    for (int c = 0; c < design.classes(); ++c) {
      const int sex = c / design.steps();
      const Band cells = cells_reached(value_of(inputs.mean[c]), value_of(inputs.sd[c]));
      bins_reached[c] = {design.bin_of_cell[cells.first], design.bin_of_cell[cells.last]};
      length_shares(design.edges, cells.first, cells.last, inputs.mean[c], inputs.sd[c],
                    &shares[0]);
      for (int l = cells.first; sex == 0 && l <= cells.last; ++l) eggs[c] += shares[l] * spawned[l];
      for (std::size_t i = 0; i < fisheries.size(); ++i)
        select(fisheries[i], gears[i * design.sexes + sex], c, cells, shares);
    }
    for (int group = 0; group < design.age_groups(); ++group) sum_over_year(group);
  }

  const Fishery<T>* fleets_in(int year) const {
    return &fisheries[design_.block_of_year[year] * design_.fleets];
  }

  // The classes of an age group.
  Band steps_of(int group) const {
    const int age = group % design_.years_of_age();
    const int before = group / design_.years_of_age() * design_.steps();
    return {before + design_.first_step[age], before + design_.first_step[age + 1] - 1};
  }

  double duration(int c) const { return design_.durations[c % design_.steps()]; }

 private:
  static constexpr double reach = 5.7;  // sds, beyond which lie 6e-9 of the fish

  struct Selection {
    std::vector<T> by_step, by_cell;
  };

  Selection selection(const Gear& gear, const std::vector<T>& parameters) const {
    Selection found;
    const bool by_length = gear.form && gear.form->by_length();
    const auto form_at = [&](bool applies, double x) {
      return applies ? T(exp(gear.form->log_at(x, &parameters[gear.first_parameter]))) : T(1.0);
    };
    for (int step = 0; step < design_.steps(); ++step)
      found.by_step.push_back(form_at(gear.form && !by_length, design_.ages[step]) *
                              gear.by_step[step]);
    for (int l = 0; l < design_.cells(); ++l)
      found.by_cell.push_back(form_at(by_length, design_.length(l)) * gear.by_cell[l]);
    return found;
  }

  std::vector<T> eggs_by_cell(const std::vector<T>& maturity) const {
    std::vector<T> spawned;
    for (int l = 0; l < design_.cells(); ++l) {
      T log_mature(0.0);
      if (!maturity.empty())
        log_mature = log_selectivity(design_.length(l), maturity[0], T(maturity[1] - maturity[0]));
      if (maturity.size() > 2) log_mature += (maturity[2] - 1.0) * log(design_.eggs[l] + 1e-300);
      spawned.push_back(exp(log_mature) * design_.eggs[l]);
    }
    return spawned;
  }

  Band cells_reached(double mean, double sd) const {
    const double *inner = &design_.edges[1], *end = inner + design_.cells() - 1;
    const int first = int(std::upper_bound(inner, end, mean - reach * sd) - inner);
    return {first, std::max(first, int(std::upper_bound(inner, end, mean + reach * sd) - inner))};
  }

  void select(Fishery<T>& fishery, const Selection& gear, int c, Band cells,
              const std::vector<T>& shares) const {
    const double* weights = &design_.weights[c / design_.steps() * design_.cells()];
    const T& at_age = gear.by_step[c % design_.steps()];
    T *key = &fishery.key[c * design_.bins()], number(0.0), weight(0.0);
    for (int l = cells.first; l <= cells.last;) {
      const int bin = design_.bin_of_cell[l];
      T in_bin(0.0);
      for (; l <= cells.last && design_.bin_of_cell[l] == bin; ++l) {
        const T taken = shares[l] * gear.by_cell[l];
        in_bin += taken, weight += taken * weights[l];
      }
      number += key[bin] = in_bin * at_age;
    }
    fishery.selected[c] = number, fishery.selected_weight[c] = weight * at_age;
  }

  void sum_over_year(int group) {
    const int fleets = design_.fleets, groups = design_.age_groups();
    for (Fishery<T>& fishery : fisheries) {
      fishery.exposure.resize(groups, T(0.0)), fishery.biomass.resize(groups, T(0.0));
      fishery.overlap.resize(fleets * groups, T(0.0));
    }
    T& deaths = natural.emplace_back(0.0);
    for (int c = steps_of(group).first; c <= steps_of(group).last; ++c) {
      const T dying = m[c] * duration(c), mean_left = expm1_ratio(T(-dying));
      const T present = exp(-deaths) * mean_left * duration(c);
      const T halfway = (1.0 - exp(-dying) / mean_left) / m[c];  // the mean time into the step
      for (std::size_t i = 0; i < fisheries.size(); ++i) {
        const T biomass = present * fisheries[i].selected_weight[c];
        fisheries[i].biomass[group] += biomass;
        for (int k = 0; k < fleets; ++k) {
          const Fishery<T>& other = fisheries[i - i % fleets + k];
          fisheries[i].overlap[k * groups + group] +=
              biomass * (other.exposure[group] + halfway * other.selected[c]);
        }
      }
      for (Fishery<T>& fishery : fisheries)
        fishery.exposure[group] += fishery.selected[c] * duration(c);
      deaths += dying;
    }
  }

  const StockDesign& design_;
};

}  // namespace annuli
