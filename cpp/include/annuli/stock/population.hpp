// The numbers of a stock by sex and year of age, and what a year of fishing does to them.
//
// With each fleet's rate f_k, an age group falls by exp(-M - sum_k f_k exposure_k) in a year.
//
// Fleet k's yield is f_k times the integral over the year of its vulnerable biomass. Without
// fishing that integral is B_k. Fishing thins each part of it by exp(-sum_j f_j e_j), where e_j is
// that part's exposure so far. Taking the exponent as uniform from 0 to twice its mean, x_k, gives
//
//   yield_k = f_k B_k (1 - exp(-x_k)) / x_k,     x_k = 2 sum_j f_j overlap_kj / B_k.
//
// That is Baranov's equation where selection is a knife edge, and is right to first order in f
// everywhere.
#pragma once

#include <vector>

#include "annuli/stock/life.hpp"

namespace annuli {

template <class T, class L>
class Population {
 public:
  std::vector<T> numbers;  // by age group, at the start of the year
  std::vector<T> rates;    // by fleet

  Population(const StockDesign& design, const Life<L>& life)
      : numbers(design.age_groups()),
        rates(design.fleets, T(0.0)),
        design_(design),
        life_(life),
        ages_(design.years_of_age()),
        biomass_(design.fleets),
        overlap_(design.fleets * design.fleets),
        present_(design.classes()) {}

  // At the start of each year.
  void use(const Fishery<L>* fleets) { fleets_ = fleets, is_summed_ = false; }

  // The equilibrium of one recruit of each sex under `rates`.
  void settle() {
    for (int group = 0; group < design_.age_groups(); ++group)
      numbers[group] = group % ages_ ? T(numbers[group - 1] * survival(group - 1)) : T(1.0);
    for (int oldest = ages_ - 1; design_.plus_group && oldest < design_.age_groups();
         oldest += ages_)
      numbers[oldest] = numbers[oldest] / (1.0 - survival(oldest));
  }

  // The same where the rates add up to f, and the fleets take these shares of the yield.
  void settle(const T& f, const double* shares) {
    for (int k = 0; k < design_.fleets; ++k) rates[k] = f * shares[k];
    settle();
    for (int round = 0; design_.fleets > 1 && round < sharing_rounds; ++round)
      share(f, shares), settle();
  }

  // Sets rates that add up to f, and give the fleets these shares of the yield.
  void share(const T& f, const double* shares) {
    if (design_.fleets == 1) return void(rates[0] = f);
    sum_biomass();
    std::vector<T> each(design_.fleets);
    for (int round = 0; round < sharing_rounds; ++round) {
      T total(0.0);
      for (int k = 0; k < design_.fleets; ++k)
        total += each[k] = shares[k] / (biomass_[k] * expm1_ratio(T(-thinning(k, rates))));
      for (int k = 0; k < design_.fleets; ++k) rates[k] = each[k] * (f / total);
    }
  }

  // Of all fleets in this year.
  T yield() {
    if (!is_summed_) sum_biomass();
    T sum(0.0);
    for (int k = 0; k < design_.fleets; ++k) sum += rates[k] * vulnerable_biomass(fleets_[k]);
    return sum;
  }

  // Of this year on average, to a fleet with the gear of `fishery`.
  T vulnerable_biomass(const Fishery<L>& fishery) const {
    if (const auto k = &fishery - fleets_; is_summed_ && k >= 0 && k < design_.fleets)
      return biomass_[k] * expm1_ratio(T(-thinning(int(k), rates)));
    const T biomass = total(&fishery.biomass[0]);
    T exposed(0.0);
    for (int k = 0; k < design_.fleets; ++k)
      exposed += rates[k] * total(&fishery.overlap[k * design_.age_groups()]);
    return biomass * expm1_ratio(T(-2.0 * exposed / biomass));
  }

  // At the start of the year. The recruits come of it, so they have no part in it.
  T spawning() const {
    T eggs(tiny);
    for (int age = 1; age < ages_; ++age)
      eggs += numbers[age] * life_.eggs[design_.first_step[age]];
    return eggs;
  }

  // The years that the fish of each class are present for in all, step by step through the year.
  const std::vector<T>& present(int sexes) {
    for (int group = 0; group < sexes * ages_; ++group) {
      T alive = numbers[group];
      for (int c = life_.steps_of(group).first; c <= life_.steps_of(group).last; ++c) {
        T z(life_.m[c]);
        for (int k = 0; k < design_.fleets; ++k) z += rates[k] * fleets_[k].selected[c];
        const T left = alive * exp(z * -life_.duration(c));
        present_[c] = (alive - left) / z;
        alive = left;
      }
    }
    return present_;
  }

  // To the start of the next year, which has no recruits yet.
  void age() {
    for (int first = 0; first < design_.age_groups(); first += ages_) {
      const int oldest = first + ages_ - 1;
      const T staying = design_.plus_group ? T(numbers[oldest] * survival(oldest)) : T(0.0);
      for (int group = oldest; group > first; --group)
        numbers[group] = numbers[group - 1] * survival(group - 1);
      numbers[oldest] += staying;
    }
  }

 private:
  static constexpr double tiny = 1e-100;
  static constexpr int sharing_rounds = 5;

  [[gnu::always_inline]] T survival(int group) const {
    T z(life_.natural[group]);
    for (int k = 0; k < design_.fleets; ++k) z += rates[k] * fleets_[k].exposure[group];
    return exp(-z);
  }

  T total(const L* of_each) const {
    T sum(tiny);
    for (int group = 0; group < design_.age_groups(); ++group)
      sum += numbers[group] * of_each[group];
    return sum;
  }

  void sum_biomass() {
    is_summed_ = true;
    for (int k = 0; k < design_.fleets; ++k) {
      biomass_[k] = total(&fleets_[k].biomass[0]);
      for (int j = 0; j < design_.fleets; ++j)
        overlap_[k * design_.fleets + j] = total(&fleets_[k].overlap[j * design_.age_groups()]);
    }
  }

  // x of a fleet at these rates.
  T thinning(int fleet, const std::vector<T>& at) const {
    T exposed(0.0);
    for (int j = 0; j < design_.fleets; ++j)
      exposed += at[j] * overlap_[fleet * design_.fleets + j];
    return 2.0 * exposed / biomass_[fleet];
  }

  const StockDesign& design_;
  const Life<L>& life_;
  const int ages_;
  const Fishery<L>* fleets_ = nullptr;
  bool is_summed_ = false;  // this year's biomass and overlap
  std::vector<T> biomass_, overlap_, present_;
};

}  // namespace annuli
