// Catch at length and indices of abundance, from cohorts that are followed through time.
//
// Recruits follow Beverton and Holt's curve with steepness h, times each year's multiplier. With
// spawning d as a share of the unfished, they are 4 h d / (1 - h + (5 h - 1) d) of the unfished
// recruits, and in equilibrium (4 h SPR + h - 1) / ((5 h - 1) SPR) of them.
//
// A fleet's catch at length is the time for which each class is present, through the selected key.
// A sample shows only its proportions, from which the fleet's own f cancels. An index is q times
// vulnerable biomass with lognormal error, and the best log q is the weighted mean log ratio. Its
// errors may be larger than stated, by a factor s >= 1. With squares S on n degrees of freedom,
// S / 2s^2 + n log s is least at s^2 = max(S / n, 1). So one wild index cannot drag the stock.
//
// With catches too, f is an input, and the yields that it gives are compared with the catches of
// each span of years. Solving each f from its catch would be unstable: in a stock that is fished
// hard, any error grows year by year. The yearly change of log f then has Student's t with 3
// degrees of freedom, since effort changes slowly, bar the odd closure.
#pragma once

#include <numeric>
#include <vector>

#include "annuli/likelihoods/keyed_multinomial.hpp"
#include "annuli/stock/population.hpp"

namespace annuli {

template <class T, class L = T>
class StockHistory {
 public:
  StockOutputs<T> out;

  // Without `in_detail`, only what the likelihood needs.
  StockHistory(const StockDesign& design, const StockInputs<T, L>& inputs, bool in_detail)
      : design_(design), inputs_(inputs), life_(design, inputs), stock_(design, life_) {
    start();
    std::vector<std::vector<T>> log_ratios(design.indices.size());
    std::vector<T> caught(design.spans(), T(1e-300));
    for (int year = 0; year < design.years(); ++year) {
      stock_.use(life_.fleets_in(year));
      const T depletion = recruit(year);
      if (!design.equilibrium)
        stock_.share(inputs.f[1 + year], &design.shares[year * design.fleets]);
      if (design.spans()) add_yield(year, caught);
      if (design.f_step > 0.0) add_f_change(inputs.f[1 + year]);
      sample_lengths(year);
      sample_indices(year, log_ratios);
      if (in_detail) out.depletion.push_back(depletion);
      out.rates.insert(out.rates.end(), stock_.rates.begin(), stock_.rates.end());
      if (!design.equilibrium) stock_.age();
    }
    for (std::size_t i = 0; i < log_ratios.size(); ++i)
      add_index_residuals(design.indices[i], log_ratios[i]);
    for (const T& share : caught) out.residuals.push_back(-log(share) / design.catch_log_sd);
    if (in_detail) describe();
  }

 private:
  static constexpr double fewest_recruits = 0.02;  // of the unfished, before the first year

  void start() {
    stock_.use(life_.fleets_in(0)), stock_.settle();
    unfished_spawning_ = stock_.spawning(), unfished_recruits_ = inputs_.recruits[0];
    if (design_.equilibrium) return;

    stock_.settle(inputs_.f[0], design_.shares.data());
    const double h = design_.steepness;
    const T spr = stock_.spawning() / unfished_spawning_;
    const T level = (4 * h + (h - 1) / spr) / (5 * h - 1);
    const T recruits =
        unfished_recruits_ * fewest_recruits * (0.1 + softplus(T(level / fewest_recruits - 0.1)));
    const int ages = design_.years_of_age();
    for (int group = 0; group < design_.age_groups(); ++group)
      stock_.numbers[group] =
          stock_.numbers[group] * recruits * inputs_.recruitment[ages - 1 - group % ages];
  }

  // Returns the depletion.
  T recruit(int year) {
    if (design_.equilibrium) {
      stock_.settle(inputs_.f[1 + year], &design_.shares[year * design_.fleets]);
      return stock_.spawning() / unfished_spawning_;
    }
    const double h = design_.steepness;
    const int ages = design_.years_of_age();
    const T depletion = stock_.spawning() / (unfished_spawning_ * unfished_recruits_);
    const T expected = unfished_recruits_ * (4 * h) * depletion / (1 - h + (5 * h - 1) * depletion);
    for (int sex = 0; sex < design_.sexes; ++sex)
      stock_.numbers[sex * ages] = expected * inputs_.recruitment[ages - 1 + year];
    return depletion;
  }

  void add_yield(int year, std::vector<T>& caught) {
    const T yield = stock_.yield();
    for (int span = 0; span < design_.spans(); ++span)
      if (const double weight = design_.catch_weights[span * design_.years() + year])
        caught[span] += weight * yield;
  }

  void add_f_change(const T& f) {
    if (value_of(f) <= 0.0) return;
    const T log_f = log(f);
    if (last_log_f_) out.f_changes.push_back((log_f - *last_log_f_) / design_.f_step);
    last_log_f_ = log_f;
  }

  void sample_lengths(int year) {
    const std::vector<T>* present = nullptr;
    const int bins = design_.bins(), steps = design_.steps();
    for (; sampled_ < design_.samples.size() && design_.samples[sampled_].year == year;
         ++sampled_) {
      const LengthSample& sample = design_.samples[sampled_];
      const Fishery<L>& fishery = life_.fleets_in(year)[sample.fleet];
      if (!present) present = &stock_.present(design_.sexes);
      out.proportions.resize(out.proportions.size() + bins, T(0.0));
      T *caught = &out.proportions[sampled_ * bins], total(1e-300);
      const int end = sample.sex < 0 ? design_.classes() : (sample.sex + 1) * steps;
      for (int c = sample.sex < 0 ? 0 : sample.sex * steps; c < end; ++c) {
        const L* key = &fishery.key[c * bins];
        const T fish = (*present)[c];
        for (int b = life_.bins_reached[c].first; b <= life_.bins_reached[c].last; ++b)
          caught[b] += fish * key[b];
        total += fish * fishery.selected[c];
      }
      const T scale = 1.0 / total;
      for (int b = 0; b < bins; ++b) caught[b] = caught[b] * scale;
    }
  }

  // An index keeps the last block's gear, so that one q holds for all its years.
  void sample_indices(int year, std::vector<std::vector<T>>& log_ratios) const {
    const Fishery<L>* fleets = life_.fleets_in(design_.years() - 1);
    std::vector<std::optional<T>> log_biomass(design_.fleets);
    for (std::size_t i = 0; i < log_ratios.size(); ++i) {
      const std::vector<IndexValue>& index = design_.indices[i];
      for (std::size_t j = log_ratios[i].size(); j < index.size() && index[j].year == year; ++j) {
        std::optional<T>& known = log_biomass[index[j].fleet];
        if (!known) known = log(stock_.vulnerable_biomass(fleets[index[j].fleet]));
        log_ratios[i].push_back(index[j].log_value - *known);
      }
    }
  }

  void add_index_residuals(const std::vector<IndexValue>& index, const std::vector<T>& log_ratios) {
    T sum(0.0);
    double precision = 0.0;
    for (std::size_t j = 0; j < index.size(); ++j)
      sum += log_ratios[j] / square(index[j].log_se), precision += 1 / square(index[j].log_se);
    for (std::size_t j = 0; j < index.size(); ++j)
      out.residuals.push_back((log_ratios[j] - sum / precision) / index[j].log_se);
  }

  // A recruit's eggs over its whole life at the current rates.
  T lifetime_eggs() {
    stock_.settle();
    const std::vector<T>& present = stock_.present(1);
    T eggs(1e-300);
    for (int c = 0; c < design_.steps(); ++c) eggs += present[c] * life_.eggs[c];
    return eggs;
  }

  void describe() {
    std::fill(stock_.rates.begin(), stock_.rates.end(), T(0.0));
    const T unfished = lifetime_eggs();
    for (int year = 0; year < design_.years(); ++year) {
      std::copy_n(&out.rates[year * design_.fleets], design_.fleets, stock_.rates.begin());
      stock_.use(life_.fleets_in(year));
      out.spr.push_back(lifetime_eggs() / unfished);
    }
    const auto append = [&](const std::vector<L>& part) {
      for (const L& number : part) out.by_class.emplace_back(number);
    };
    const Fishery<L>* fleets = life_.fleets_in(design_.years() - 1);
    append(life_.m), append(life_.eggs);
    for (int k = 0; k < design_.fleets; ++k) append(fleets[k].selected);
    for (int k = 0; k < design_.fleets; ++k) append(fleets[k].selected_weight);
  }

  const StockDesign& design_;
  const StockInputs<T, L>& inputs_;
  const Life<L> life_;
  Population<T, L> stock_;
  T unfished_spawning_, unfished_recruits_;  // the first for one recruit
  std::optional<T> last_log_f_;
  std::size_t sampled_ = 0;
};

template <class T>
T stock_nll(const StockDesign& design, const StockOutputs<T>& out) {
  T nll(0.0);
  auto residual = out.residuals.begin();
  for (const std::vector<IndexValue>& index : design.indices) {
    T squares(0.0);
    for (std::size_t j = 0; j < index.size(); ++j) squares += square(*residual++);
    const double n = index.size() - 1.0;
    if (n > 0 && value_of(squares) > n) squares = n * (1.0 + log(T(squares / n)));
    nll += 0.5 * squares;
  }
  while (residual != out.residuals.end()) nll += 0.5 * square(*residual++);
  for (const T& change : out.f_changes) nll += 2.0 * log(T(1.0 + square(change) / 3.0));
  auto first = out.proportions.begin();
  for (const LengthSample& sample : design.samples) {
    std::vector<T> proportions(first, first + design.bins());
    sample.bins.add_up(proportions.data());
    add_multinomial(nll, proportions, sample.weight, design.delta);
    first += design.bins();
  }
  return nll;
}

}  // namespace annuli
