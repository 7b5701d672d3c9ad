// What the model of stock status is given, and what it returns.
//
// Each year of age is cut into steps, since fish grow and are caught all year. A class is one step
// of one sex, and an age group one year of age of one sex; the females come first in both. Lengths
// are cut into narrow cells, over which selectivity and weight are taken as constant.
#pragma once

#include <optional>
#include <vector>

#include "annuli/likelihoods/own_bins.hpp"
#include "annuli/selectivities/registry.hpp"

namespace annuli {

// How one fleet selects one sex: by a form to estimate, times whatever is known.
struct Gear {
  std::optional<Selectivity> form;
  int first_parameter;
  std::vector<double> by_step, by_cell;
};

// A `sex` is 0 for females, 1 for males and -1 for both.
struct LengthSample {
  int year, fleet, sex;
  OwnBins bins;
  std::vector<double> weight;  // by its own bin, its effective size times (proportion + delta)
};

struct IndexValue {
  int year, fleet;  // whose vulnerable biomass it follows
  double log_value, log_se;
};

struct StockDesign {
  int sexes, fleets;
  bool plus_group;
  bool equilibrium;  // each year is in equilibrium with its own f
  double steepness, delta;
  double f_step;                        // the scale of log f's yearly change; 0 adds no such prior
  std::vector<double> ages, durations;  // the middle and the years of each step
  std::vector<int> first_step;          // of each year of age, and one past the last
  std::vector<double> edges;            // of the cells; the outer two are nominal
  std::vector<int> bin_of_cell;
  std::vector<double> weights, eggs;  // by sex and cell; by cell, for a mature female
  std::vector<Gear> gears;            // by block of years, fleet and sex
  std::vector<int> block_of_year;
  std::vector<double> shares;  // of the yield, by year and fleet
  // By span and year. Each row sums the yields to a multiple of that span's known catch.
  std::vector<double> catch_weights;
  double catch_log_sd;
  std::vector<LengthSample> samples;  // in the order of their years
  std::vector<std::vector<IndexValue>> indices;

  int steps() const { return int(ages.size()); }
  int classes() const { return sexes * steps(); }
  int years_of_age() const { return int(first_step.size()) - 1; }
  int age_groups() const { return sexes * years_of_age(); }
  int cells() const { return int(bin_of_cell.size()); }
  int bins() const { return bin_of_cell.back() + 1; }
  int years() const { return int(block_of_year.size()); }
  int spans() const { return int(catch_weights.size()) / years(); }
  int blocks() const { return int(gears.size()) / (fleets * sexes); }
  double length(int cell) const { return 0.5 * (edges[cell] + edges[cell + 1]); }
};

// Everything that may be estimated, or is known only with error. What concerns a fish's life
// depends on few parameters, and so may have a number type L of its own that converts to T.
template <class T, class L = T>
struct StockInputs {
  std::vector<L> m, mean, sd;  // by class; the last two of length
  // The lengths of 50% and 95%, and optionally a power of `eggs`; or nothing if all are mature.
  std::vector<L> maturity;
  std::vector<L> selectivity;  // the parameters of all gears
  std::vector<T> recruits;     // one number: those of each sex, in the unfished stock
  std::vector<T> f;            // before the first year, and then in each year
  std::vector<T> recruitment;  // multipliers by year of birth, from that of the first year's oldest

  // With the size that each must have, or -1.
  template <class Visitor>
  void for_each(const StockDesign& design, Visitor visit) {
    visit("m", m, design.classes());
    visit("mean", mean, design.classes());
    visit("sd", sd, design.classes());
    visit("maturity", maturity, -1);
    visit("selectivity", selectivity, -1);
    visit("recruits", recruits, 1);
    visit("f", f, 1 + design.years());
    visit("recruitment", recruitment, design.years_of_age() - 1 + design.years());
  }
};

template <class T>
struct StockOutputs {
  std::vector<T> proportions;  // by sample and common bin
  std::vector<T> residuals;    // standard normal: of each index value, then of each span's catch
  std::vector<T> f_changes;    // of log f between years with a catch, over `f_step`
  std::vector<T> rates;        // f by year and fleet
  std::vector<T> depletion;    // by year, as is the next
  std::vector<T> spr;
  std::vector<T> by_class;  // m, eggs, each fleet's last selectivity, and its selected weight

  template <class Visitor>
  void for_each(Visitor visit) const {
    visit("proportions", proportions);
    visit("residuals", residuals), visit("f_changes", f_changes);
    visit("rates", rates);
    visit("depletion", depletion);
    visit("spr", spr);
    visit("by_class", by_class);
  }
};

}  // namespace annuli
