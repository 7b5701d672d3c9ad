// The lengths that fleets catch from a stock in equilibrium, with one sex or two.
//
// Length at age is normal, and is cut into narrow cells l with shares P(l | a). A fleet that
// selects s(l) takes s(l) P(l | a) of the fish of age a, so it adds f sum_l s(l) P(l | a) to their
// total mortality Z. Over a step of t years, the n fish of that age are present for a time
// n (1 - exp(-Z t)) / Z in all, and the catch in a cell is that times f s(l) P(l | a). A sample
// shows only the catch's proportions, from which the fleet's own f cancels.
//
// A fleet's yield is its f times a factor that the other fleets change only through Z. So given
// each fleet's share of the yield, setting f in proportion to share / factor settles quickly.
#pragma once

#include <algorithm>
#include <vector>

#include "annuli/likelihoods/normal_cdf.hpp"
#include "annuli/selectivities/dome.hpp"
#include "annuli/selectivities/logistic.hpp"

namespace annuli {

enum class GearForm { known, age_logistic, length_logistic, length_dome };

// A class is one age of one sex, the females first.
struct StockDesign {
  static constexpr int gear_parameters = 4;
  int sexes, bins;
  double step;
  bool plus_group;
  std::vector<double> ages, edges;  // of the cells; the outer two are nominal
  std::vector<int> bin_of_cell;
  std::vector<GearForm> forms;  // by fleet
  std::vector<double> by_age;   // known selectivity, by fleet and class
  std::vector<double> by_cell;  // the same by fleet, sex and cell
  std::vector<double> weights;  // by sex and cell
  std::vector<double> eggs;     // by cell

  int classes() const { return sexes * int(ages.size()); }
  int cells() const { return int(bin_of_cell.size()); }
  int fleets() const { return int(forms.size()); }
  // m, mean length and cv of each class, then each fleet's parameters.
  int inputs() const { return 3 * classes() + gear_parameters * fleets(); }
};

// A year's f, given that its total mortality is (1 + change) times the usual. Below the usual f it
// bends so as to stay positive. Lengths show changes in total mortality whatever share of it is
// natural. A prior on changes in log f would make them seem smaller at a larger f, and so favour
// that.
template <class T>
T yearly_f(const T& m, const T& usual_f, const T& change) {
  const T relative = change * (usual_f + m) / usual_f;
  const T fall = if_below(relative, 0.0, relative, T(0.0));
  return usual_f * (exp(fall) + relative - fall + 1e-12);
}

template <class T>
class FishedStock {
 public:
  std::vector<T> m, eggs;                    // by class
  std::vector<T> selected, selected_weight;  // by fleet and class
  std::vector<T> rates;                      // each fleet's f

  explicit FishedStock(const StockDesign& design)
      : design_(design), classes_(design.classes()), ages_(int(design.ages.size())) {
    for (std::vector<T>* part : {&m, &eggs, &present_}) part->resize(classes_);
    for (std::vector<T>* part : {&selected, &selected_weight})
      part->resize(design.fleets() * classes_);
    for (std::vector<T>* part : {&shares_, &gear_}) part->resize(design.cells());
    rates.resize(design.fleets());
    key_.resize(selected.size() * design.bins);
    first_bin_.resize(classes_), last_bin_.resize(classes_);
  }

  // `value` gives the plain value of a T. It only decides which cells lie too far out to count.
  template <class Value>
  void set(const T* inputs, bool with_weights, Value value) {
    const int cells = design_.cells();
    const std::vector<double>& edges = design_.edges;
    std::copy_n(inputs, classes_, m.begin());
    for (int fleet = 0; fleet < design_.fleets(); ++fleet) {
      const T* x = inputs + 3 * classes_ + StockDesign::gear_parameters * fleet;
      for (int l = 0; l < cells; ++l)
        gear_[l] = at_length(design_.forms[fleet], 0.5 * (edges[l] + edges[l + 1]), x);
      for (int c = 0; c < classes_; ++c) {
        const T &mean = inputs[classes_ + c], sd = mean * inputs[2 * classes_ + c];
        const auto cell_at = [&](double sds) {
          const double length = value(mean) + sds * value(sd);
          return int(std::upper_bound(&edges[1], &edges[cells], length) - &edges[1]);
        };
        const int first = cell_at(-reach), last = cell_at(reach);
        spread(mean, sd, first, last);
        T at_age(design_.by_age[fleet * classes_ + c]);
        if (design_.forms[fleet] == GearForm::age_logistic)
          at_age = exp(log_selectivity(design_.ages[c % ages_], x[0], x[1]));
        select(fleet, c, first, last, at_age, with_weights);
      }
    }
  }

  // `f` is the sum of the fleets' rates, and `shares` are their shares of the yield.
  void fish(const T& f, const double* shares) {
    const int fleets = design_.fleets();
    for (int k = 0; k < fleets; ++k) rates[k] = f * shares[k];
    survive();
    for (int round = 0; fleets > 1 && round < sharing_rounds; ++round) {
      T total(0.0);
      for (int k = 0; k < fleets; ++k) {
        T factor(1e-300);
        for (int c = 0; c < classes_; ++c)
          factor += present_[c] * selected_weight[k * classes_ + c];
        total += rates[k] = shares[k] / factor;
      }
      for (T& rate : rates) rate = rate * (f / total);
      survive();
    }
  }

  // The proportions by bin in a fleet's catch of one sex, or of both if `sex` is negative.
  void catch_at_length(int fleet, int sex, T* proportions) const {
    std::fill_n(proportions, design_.bins, T(0.0));
    T total(1e-300);
    for (int c = sex < 0 ? 0 : sex * ages_; c < (sex < 0 ? classes_ : (sex + 1) * ages_); ++c) {
      const T *key = &key_[(fleet * classes_ + c) * design_.bins], present = present_[c];
      for (int b = first_bin_[c]; b <= last_bin_[c]; ++b) proportions[b] += present * key[b];
      total += present * selected[fleet * classes_ + c];
    }
    const T scale = 1.0 / total;
    for (int b = 0; b < design_.bins; ++b) proportions[b] = proportions[b] * scale;
  }

 private:
  static constexpr double reach = 5.7;  // sds, beyond which lie 6e-9 of the fish
  static constexpr int sharing_rounds = 12;

  static T at_length(GearForm form, double length, const T* x) {
    if (form == GearForm::length_logistic) return exp(log_selectivity(length, x[0], x[1]));
    if (form != GearForm::length_dome) return T(1.0);
    return dome_selectivity(length, x[0], x[1], x[2], T(x[3] / (1.0 + x[3])));  // from its odds
  }

  void spread(const T& mean, const T& sd, int first, int last) {
    const T steepness = 1.0 / sd, offset = mean * steepness;
    T below(0.0);
    for (int l = first; l < last; ++l) {
      const T upto = normal_cdf(T(steepness * design_.edges[l + 1] - offset));
      shares_[l] = upto - below;
      below = upto;
    }
    shares_[last] = 1.0 - below;
  }

  void select(int fleet, int c, int first, int last, const T& at_age, bool with_weights) {
    const int cells = design_.cells(), sex = c / ages_, own = fleet * classes_ + c;
    const double* known = &design_.by_cell[(fleet * design_.sexes + sex) * cells];
    T* key = &key_[own * design_.bins];
    first_bin_[c] = design_.bin_of_cell[first], last_bin_[c] = design_.bin_of_cell[last];
    std::fill(key + first_bin_[c], key + last_bin_[c] + 1, T(0.0));
    T number(0.0), weight(0.0), spawned(0.0);
    for (int l = first; l <= last; ++l) {
      const T taken = shares_[l] * gear_[l] * known[l];
      key[design_.bin_of_cell[l]] += taken;
      if (!with_weights) continue;
      weight += taken * design_.weights[sex * cells + l];
      if (sex == 0) spawned += shares_[l] * design_.eggs[l];
    }
    for (int b = first_bin_[c]; b <= last_bin_[c]; ++b) number += key[b] = key[b] * at_age;
    selected[own] = number, selected_weight[own] = weight * at_age, eggs[c] = spawned;
  }

  void survive() {
    T alive(1.0);
    for (int c = 0; c < classes_; ++c) {
      if (c % ages_ == 0) alive = T(1.0);
      T z = m[c];
      for (int k = 0; k < design_.fleets(); ++k) z += rates[k] * selected[k * classes_ + c];
      const bool holds_older = design_.plus_group && c % ages_ == ages_ - 1;
      const T left = holds_older ? T(0.0) : T(alive * exp(-design_.step * z));
      present_[c] = (alive - left) / z;
      alive = left;
    }
  }

  const StockDesign& design_;
  const int classes_, ages_;
  std::vector<T> shares_, gear_;  // by cell
  std::vector<T> key_;            // selected shares by fleet, class and bin
  std::vector<T> present_;
  std::vector<int> first_bin_, last_bin_;
};

}  // namespace annuli
